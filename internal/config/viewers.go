package config

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// CORS says which web pages may read the viewer listener's replies. With no origins it is off.
type CORS struct {
	Origins     []string `json:"origins"`
	Credentials bool     `json:"credentials"`
}

const (
	// AnyOrigin stands for every page.
	AnyOrigin = "*"
	// nullOrigin is what a browser sends once another origin has redirected it. Any page can bring that about.
	nullOrigin = "null"
)

func (c *Config) viewerListenerFaults() []fault {
	faults := c.Viewers.CORS.faults("/viewers/cors")
	if c.Viewers.ProxyProtocol && len(c.TrustedProxies) == 0 {
		faults = append(faults, invalid("/viewers/proxy-protocol", "needs trusted-proxies", "list the load balancers there"))
	}
	return faults
}

func (c CORS) faults(at string) (faults []fault) {
	for i, origin := range c.Origins {
		if origin != AnyOrigin && origin != nullOrigin && !isOrigin(origin) {
			faults = append(faults, invalid(fmt.Sprint(at, "/origins/", i), "is not an origin as browsers send it",
				"write one such as https://www.example.com: in lower case, with no path, wildcard or default port"))
		}
	}
	const fix = "list your own pages under origins, such as https://www.example.com"
	switch {
	case !c.Credentials:
	case len(c.Origins) == 0:
		faults = append(faults, invalid(at+"/credentials", "is set while CORS is off", fix))
	case slices.Contains(c.Origins, AnyOrigin):
		faults = append(faults, invalid(at+"/credentials", "cannot be allowed for any origin", fix))
	case slices.Contains(c.Origins, nullOrigin):
		faults = append(faults, invalid(at+"/credentials", "cannot be allowed for the origin null, which any page can take", fix))
	}
	return faults
}

// isOrigin is strict because origins are compared as text. Any scheme will do, since apps have their own.
func isOrigin(text string) bool {
	u, err := url.Parse(text)
	if err != nil || text != u.Scheme+"://"+notation.Lower(u.Host) || strings.HasSuffix(text, ":") {
		return false
	}
	_, _, isHost := notation.Endpoint(u.Host)
	hasDefaultPort := u.Port() != "" && u.Port() == notation.DefaultPort(u.Scheme)
	return isHost && !hasDefaultPort
}
