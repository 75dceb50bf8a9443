package alto_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/alto"
)

func TestAmongSeveralEntriesTheIndependentOrTheNamedOneIsTaken(t *testing.T) {
	s := newSite(t, routes{
		"/":  directory(entry("a-by-pid", "a", best, `"uses":["n"]`), entry("b-plain", "b", best), entry("n", "n", alto.MediaTypeNetworkMap)),
		"/a": document(best, version("a")), "/b": document(best, version("b")), "/n": document(alto.MediaTypeNetworkMap, version("n")),
	})
	get := func(id, path string) (alto.Resource, error) {
		c := client
		c.ResourceID = id
		return c.Get(t.Context(), s.URL+path)
	}
	if r, err := get("", "/"); string(r.Body) != version("b") || !slices.Equal(r.Choice, []string{"b-plain", "a-by-pid"}) {
		t.Errorf("got %s among %v (%v)", r.Body, r.Choice, err)
	}
	if r, err := get("a-by-pid", "/"); string(r.Body) != version("a") || r.Choice != nil || r.NetworkMap == nil {
		t.Errorf("got %+v (%v)", r, err)
	}
	if _, err := get("c", "/"); !strings.Contains(fmt.Sprint(err), `has no "c" to read; use "a-by-pid" or "b-plain"`) {
		t.Errorf("got %v", err)
	}
	if _, err := get("a-by-pid", "/b"); err == nil {
		t.Error("an id was ignored")
	}
}

func TestANetworkMapWaitsForWhatDependsOnIt(t *testing.T) {
	networkMap := func(tag string) string { return `{"meta":{"vtag":{"resource-id":"n","tag":"` + tag + `"}}}` }
	dependent := func(tag string) string {
		return `{"meta":{"dependent-vtags":[{"resource-id":"n","tag":"` + tag + `"}]}}`
	}
	s, events := streamSite(t)
	s.set("/m", document(best, dependent("one")))
	s.set("/n", document(alto.MediaTypeNetworkMap, networkMap("one")))
	f := follow(t, polling(time.Hour), s.URL+"/")
	<-events
	events <- event(alto.MediaTypeNetworkMap+",n", networkMap("two"))
	events <- ": still here\n\n"
	events <- event(best+",m", dependent("two"))
	f.has(t, dependent("two"))
	if f.stop(); f.changes != 2 || len(f.failures) > 0 {
		t.Errorf("%d changes and %d failures, want one change for the pair", f.changes-1, len(f.failures))
	}
}
