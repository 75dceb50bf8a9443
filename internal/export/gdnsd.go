package export

import (
	"fmt"
	"os"
	"slices"
	"strings"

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

// writeGdnsd writes the nets, and the two lists of datacenters that gdnsd's configuration includes.
func writeGdnsd(d decisions) ([]File, error) {
	targets := datacentersOf(d.dns)
	if len(targets) == 0 {
		targets = []string{nowhere} // It needs one, though no address leads there.
	}
	var answers []string
	for _, target := range targets {
		_, answer := recordFor(target)
		answers = append(answers, fmt.Sprintf("%q => %q\n", datacenterName(target), answer))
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
	return gdnsdFiles(answers, nets), nil
}

// gdnsdFiles takes the lines of a dcmap.
func gdnsdFiles(answers []string, nets []byte) []File {
	datacenters := []byte(heading + "[\n")
	for _, line := range answers {
		name, _, _ := strings.Cut(line, " => ")
		datacenters = fmt.Appendf(datacenters, "  %s\n", name)
	}
	return []File{{".datacenters", append(datacenters, "]\n"...)}, {".dcmap", []byte(heading + strings.Join(answers, ""))}, {"", nets}}
}

// gdnsdSteps returns what to load before a gdnsd export: the old and the new datacenters together,
// first with the old nets and then with the new. A gdnsd that watches its nets exits if they name a
// datacenter that it lacks, and so no step does, even if it is undone. There are no steps if the
// datacenters stay the same, or gdnsd could not take so many.
func gdnsdSteps(path string, next []File) [][]File {
	i := slices.IndexFunc(next, func(f File) bool { return f.Suffix == ".dcmap" })
	if i < 0 || next[i].isAt(path) {
		return nil
	}
	dcmap, dcmapErr := os.ReadFile(path + ".dcmap")
	nets, netsErr := os.ReadFile(path)
	if dcmapErr != nil || netsErr != nil {
		return nil
	}
	var answers []string
	for line := range strings.Lines(string(dcmap) + string(next[i].Body)) {
		name, _, isAnswer := strings.Cut(line, " => ")
		if isAnswer && !slices.ContainsFunc(answers, func(known string) bool { return strings.HasPrefix(known, name+" => ") }) {
			answers = append(answers, line)
		}
	}
	if len(answers) > maxDatacenters {
		return nil
	}
	slices.Sort(answers)
	return [][]File{gdnsdFiles(answers, nets), gdnsdFiles(answers, next[len(next)-1].Body)}
}
