package domains_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/domains"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// pulled returns d after a whole pull, some seconds after the epoch, of entries "uri name=value ttl".
func pulled(t *testing.T, d *domains.Domain, seconds int, lines ...string) *domains.Domain {
	t.Helper()
	pull := domains.Pull{Upstream: "up", Asked: epoch.Add(time.Duration(seconds) * time.Second)}
	for _, line := range lines {
		var uri, name, value string
		var ttl int32
		if _, err := fmt.Sscan(strings.Replace(line, "=", " ", 1), &uri, &name, &value, &ttl); err != nil {
			t.Fatal(err)
		}
		u := set(uri, name, value)
		u.TTL = &ttl
		pull.Updates = append(pull.Updates, u)
	}
	draft := domains.NewDraft("acme", d)
	if err := draft.Absorb(pull); err != nil {
		t.Fatal(err)
	}
	return finished(t, draft)
}

func TestDue(t *testing.T) {
	many := func(count int, format string) (lines []string) {
		for i := range count {
			lines = append(lines, fmt.Sprintf(format, i))
		}
		return lines
	}
	for name, c := range map[string]struct {
		lines []string
		want  string
	}{
		"no ttl":                {[]string{"/a x=1 0"}, "[] never"},
		"before half the ttl":   {[]string{"/a x=1 30", "/b x=1 22"}, "[] at 11s"},
		"one of a few":          {[]string{"/a x=1 19", "/b x=1 0", "/a y=1 0"}, "[{x }]"},
		"one of many":           {append(many(20, "/%d x=1 600"), "/a/* x=1 19"), "[{x /a/*}]"},
		"too many of one name":  {append(many(1000, "/%d x=1 0"), many(65, "/due%d x=1 2")...), "[{x }]"},
		"too many of any names": {many(65, "/a x%d=1 2"), "[{ }]"},
	} {
		scopes, next := pulled(t, domainWith(t), 0, c.lines...).Due("up", epoch.Add(10*time.Second))
		got := fmt.Sprint(scopes)
		if next.IsZero() {
			got += " never"
		} else if scopes == nil {
			got += fmt.Sprint(" at ", next.Sub(epoch))
		}
		if got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

// A renewal at 10 s is replayed onto what another pull has made of the same start.
func TestReplayKeepsTheLaterAnswer(t *testing.T) {
	start := pulled(t, domainWith(t), 0, "/timed x=old 60", "/gone x=old 60", "/kept x=old 0")
	renewed := pulled(t, start, 10, "/timed x=ours 60", "/kept x=ours 0", "/new x=ours 0")
	for name, c := range map[string]struct {
		onto *domains.Domain
		want string
	}{
		"untouched":     {start, "/kept=ours /new=ours /timed=ours"},
		"an earlier":    {pulled(t, start, 5, "/timed x=theirs 600", "/kept x=old 0"), "/kept=ours /new=ours /timed=ours"},
		"a later":       {pulled(t, start, 15, "/timed x=theirs 5", "/gone x=old 60", "/kept x=theirs 0", "/new x=theirs 0"), "/gone=old /kept=theirs /new=theirs /timed=theirs"},
		"a later, void": {pulled(t, start, 15), "/new=ours"},
	} {
		draft := domains.NewDraft("acme", c.onto)
		draft.Replay(start, renewed)
		var got []string
		for _, e := range finished(t, draft).Select("a", domains.Scope{}) {
			got = append(got, e.URI+"="+e.Value)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", name, got, c.want)
		}
	}
}
