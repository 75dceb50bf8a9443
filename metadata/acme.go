package metadata

import (
	"net/url"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

func (c checker) acmeDelegation(v jsondoc.Value) {
	c.object(v, []string{"acme-delegation", "time-window"}, "lifetime", "lifetime-adjust")
	if delegation := v.Member("acme-delegation"); c.is(delegation, jsondoc.String) && !isHTTPSURL(delegation.Text()) {
		c.warn(delegation, "this is not an https URL", "write the URL of the delegation, starting with https://")
	}
	c.part("time-window", v.Member("time-window"), checker.certificateWindow)
	c.certificateLifetime(v.Member("lifetime"), v.Member("lifetime-adjust"))
}

func isHTTPSURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Scheme == "https" && u.Hostname() != ""
}

func (c checker) certificateWindow(v jsondoc.Value) {
	c.object(v, []string{"start", "end"})
	start, hasStart := c.seconds(v.Member("start"))
	end, hasEnd := c.seconds(v.Member("end"))
	if hasStart && hasEnd && end < start {
		c.warn(v.Member("end"), "the window ends before it starts", "put the earlier time in start")
	}
}

func (c checker) certificateLifetime(lifetime, adjustment jsondoc.Value) {
	if seconds, ok := c.seconds(lifetime); ok && seconds <= 0 {
		c.warn(lifetime, "a certificate with this lifetime is never valid", "write the seconds that each certificate lasts")
	}
	if seconds, ok := c.seconds(adjustment); ok && seconds < 0 {
		c.warn(adjustment, "the adjustment is negative", "write the seconds by which each certificate is backdated")
	}
	if adjustment.Exists() && !lifetime.Exists() {
		c.warn(adjustment, `without "lifetime" the certificate is long-term, and has nothing to adjust`, `add "lifetime", or remove this`)
	}
}
