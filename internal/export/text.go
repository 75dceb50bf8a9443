package export

import (
	"bytes"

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

func writeNginx(d decisions) ([]File, error) {
	body := lines(heading, d.http, ipset.Set{}, func(target string) string { return ` "` + target + "\";\n" })
	// nginx takes this address for a parse error, unless it stands without a length.
	body = bytes.Replace(body, []byte("\n255.255.255.255/32 "), []byte("\n255.255.255.255 "), 1)
	return []File{{Body: body}}, nil
}

func writeHAProxy(d decisions) ([]File, error) {
	return []File{{Body: lines(heading, d.http, ipv4Within(), func(target string) string { return " " + target + "\n" })}}, nil
}
