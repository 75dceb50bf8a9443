package export

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/steer"
)

// A target has only the characters of a host and a plain path, which are syntax in none of
// these formats. No other text of a peer's is written.

const heading = "# Written by fci. Changes here will be lost.\n"

// lines writes each prefix of a map, followed by the text for its choice.
func lines(start string, m *steer.Map, except ipset.Set, after func(target string) string) []byte {
	endings, longest := make([]string, len(m.Choices)), 0
	for i, c := range m.Choices {
		endings[i] = after(c.Target)
		longest = max(longest, len(endings[i]))
	}
	ranges := len(m.Ranges[ipset.V4]) + len(m.Ranges[ipset.V6])
	text := append(make([]byte, 0, 3*ranges/2*(20+longest)), start...)
	for p, choice := range prefixes(m, except) {
		text = append(p.AppendTo(text), endings[choice]...)
	}
	return text
}

func writeNginx(http, _ *steer.Map) ([]File, error) {
	return []File{{Body: lines(heading, http, ipset.Set{}, func(target string) string { return ` "` + target + "\";\n" })}}, nil
}

func writeHAProxy(http, _ *steer.Map) ([]File, error) {
	return []File{{Body: lines(heading, http, ipv4Within(), func(target string) string { return " " + target + "\n" })}}, nil
}

const maxDatacenters = 254

// datacentersOf returns as many targets as gdnsd takes, sorted. The sources with the fewest go
// first, so that one cannot crowd out the others.
func datacentersOf(dns *steer.Map) (targets []string) {
	count := map[string]int{}
	for _, c := range dns.Choices {
		count[c.Source]++
	}
	for _, c := range slices.SortedStableFunc(slices.Values(dns.Choices), func(a, b steer.Choice) int { return count[a.Source] - count[b.Source] }) {
		if slices.Contains(targets, c.Target) {
			continue
		}
		if len(targets) == maxDatacenters {
			dns.Omissions = append(dns.Omissions, fmt.Sprintf("gdnsd takes %d targets, so the viewers of the others get no answer", maxDatacenters))
			break
		}
		targets = append(targets, c.Target)
	}
	slices.Sort(targets)
	return targets
}

// writeGdnsd names each datacenter after its target, so that a nets file which gdnsd has
// noticed early cannot mean another place than it did to us.
func writeGdnsd(_, dns *steer.Map) ([]File, error) {
	targets := datacentersOf(dns)
	if len(targets) == 0 {
		targets = []string{"nowhere.invalid"} // It needs one, though no address leads there.
	}
	datacenters, dcmap := heading+"[\n", heading
	for _, target := range targets {
		answer := target
		if _, err := netip.ParseAddr(target); err != nil {
			answer += "."
		}
		datacenters += fmt.Sprintf("  %q\n", target)
		dcmap += fmt.Sprintf("%q => %q\n", target, answer)
	}
	// Without the first line, every other address would get the first datacenter.
	nets := lines(heading+"::/0 => []\n", dns, ipv4Within("::/96", "::ffff:0:0:0/96", "64:ff9b::/96", "2001::/32", "2002::/16"),
		func(target string) string {
			if !slices.Contains(targets, target) {
				return " => []\n"
			}
			return ` => "` + target + "\"\n"
		})
	return []File{{".datacenters", []byte(datacenters + "]\n")}, {".dcmap", []byte(dcmap)}, {"", nets}}, nil
}
