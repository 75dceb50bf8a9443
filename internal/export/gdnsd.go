package export

import (
	"fmt"
	"slices"

	"github.com/cdni-fci/fci/internal/steer"
)

const maxDatacenters = 254

// datacentersOf returns as many targets as gdnsd takes, sorted. The sources with the fewest go
// first, so that one cannot crowd out the others.
func datacentersOf(dns *steer.Map) (targets []string) {
	count := map[string]int{}
	for _, c := range dns.Choices {
		count[c.Source]++
	}
	count[steer.FallbackName] = 0 // It takes the viewers of those that do not fit.
	for _, c := range slices.SortedStableFunc(slices.Values(dns.Choices), func(a, b steer.Choice) int { return count[a.Source] - count[b.Source] }) {
		if slices.Contains(targets, c.Target) {
			continue
		}
		if len(targets) == maxDatacenters {
			dns.Omissions = append(dns.Omissions, fmt.Sprintf("gdnsd takes %d targets, so the viewers of the others go to the fallback if the map has it, or else nowhere", maxDatacenters))
			break
		}
		targets = append(targets, c.Target)
	}
	slices.Sort(targets)
	return targets
}

// datacenterName is the target itself, so that a name means one place in every version of the files.
func datacenterName(target string) string {
	if target == "auto" { // gdnsd reserves it.
		return "auto."
	}
	return target
}

// writeGdnsd writes three files for gdnsd's configuration to include. It then reads them together,
// and only as it starts, so no running server meets a datacenter that it lacks.
func writeGdnsd(d decisions) ([]File, error) {
	targets := datacentersOf(d.dns)
	if len(targets) == 0 {
		targets = []string{nowhere} // It needs one, though no address leads there.
	}
	datacenters, dcmap := heading+"[\n", heading
	for _, target := range targets {
		_, answer := recordFor(target)
		datacenters += fmt.Sprintf("  %q\n", datacenterName(target))
		dcmap += fmt.Sprintf("%q => %q\n", datacenterName(target), answer)
	}
	overflow := " => []\n"
	for _, c := range d.dns.Choices {
		if c.Source == steer.FallbackName && slices.Contains(targets, c.Target) {
			overflow = fmt.Sprintf(" => %q\n", datacenterName(c.Target))
		}
	}
	// Without the first line, every other address would get the first datacenter.
	nets := lines(heading+"::/0 => []\n", d.dns, ipv4Within("::/96", "::ffff:0:0:0/96", "64:ff9b::/96", "2001::/32", "2002::/16"),
		func(target string) string {
			if !slices.Contains(targets, target) {
				return overflow
			}
			return fmt.Sprintf(" => %q\n", datacenterName(target))
		})
	return []File{{".datacenters", []byte(datacenters + "]\n")}, {".dcmap", []byte(dcmap)}, {"", nets}}, nil
}
