package node_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestAReloadDoesNotMoveADefaultNameThatIsInUse(t *testing.T) {
	t.Parallel()
	const (
		east, west = "{file: edge.json}", "{file: edge.txt}"
		both       = east + ", " + west
		own, other = "{offers: [{capabilities: {delivery_protocol: [HTTP]}, footprint: [fr]}]}", "{offers: [{capabilities: {delivery_protocol: [HTTP]}, footprint: [de]}]}"
	)
	for name, c := range map[string]struct {
		before, after, shown string
		refused              bool
	}{
		"the first goes":             {both, west, "edge", true},
		"the second is renumbered":   {both, west, "edge-2", true},
		"another comes first":        {west, both, "edge", true},
		"they change places":         {both, west + ", " + east, "edge", true},
		"offers of its own":          {own + ", " + other, other, "own", true},
		"a pushed source is hidden":  {"", "{file: pushed.json}", "pushed", true},
		"the second goes":            {both, east, "edge", false},
		"nothing refers to the name": {both, west, "pushed", false},
		"the name is given":          {both, "{name: edge, file: edge.txt}", "edge", false},
		"the file is moved":          {east, west, "edge", false},
		"the offers are edited":      {own, other, "own", false},
	} {
		t.Run(name, func(t *testing.T) {
			const settings = "{sources: [%s], partners: [{name: p, allow: [127.0.0.1], sources: [%s]}]}"
			n := fcitest.Start(t, fmt.Sprintf(settings, c.before, c.shown),
				map[string]string{"edge.json": fcitest.HTTPIn(left), "edge.txt": fcitest.HTTPIn(right), "pushed.json": fcitest.HTTPIn(right)})
			fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/sources/pushed", fcitest.HTTPIn(left))
			if err := n.ReloadWith(t, fmt.Sprintf(settings, c.after, c.shown)); (err != nil) != c.refused {
				t.Errorf("got %v", err)
			}
		})
	}
}
