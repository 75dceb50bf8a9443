package store_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/testing/pgtest"
)

// The store does not know what its documents and rows mean, so only a node can show that
// they still mean the same. It is given no peer, upstream or partner, and so calls nobody.
func TestANodeCarriesOnFromVersion2(t *testing.T) {
	t.Run("SQLite", func(t *testing.T) { carriesOnFromVersion2(t, filepath.Join(t.TempDir(), "state.db")) })
	t.Run("PostgreSQL", func(t *testing.T) { carriesOnFromVersion2(t, pgtest.New(t).Database(t)) })
}

func carriesOnFromVersion2(t *testing.T, location string) {
	store.RestoreReleased(t, 2, location)
	n := fcitest.Start(t, fmt.Sprintf(`{id: node, state: %q, sources: [{name: guarded, file: guarded.json, max-growth: 2}]}`, location),
		map[string]string{"guarded.json": fcitest.HTTPIn("192.0.2.0/24")})

	// The gain beyond the accepted /26 is held, edge is rolled back, and spare is drained.
	n.Serves(t, "HTTP: 192.0.2.0/26, 203.0.113.0/26")
	n.Write(t, "guarded.json", fcitest.HTTPIn("192.0.2.0/25")) // Twice what was accepted may pass.
	n.Serves(t, "HTTP: 192.0.2.0/25, 203.0.113.0/26")
	fcitest.Do(t, fcitest.Plain, http.MethodPost, n.AdminURL+"/v1/sources/edge/rollback", "")
	n.Serves(t, "HTTP: 192.0.2.0/25, 203.0.113.64/26")

	login := "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte("east:example-only-east"))
	for url, want := range map[string]string{
		n.AdminURL + "/CDNI/MI/domain?domain=news": `{"domain":{"provider":"Acme News","description":"Bulletins"}}`,
		n.AdminURL + "/CDNI/MI/agent?domain=films": `{"agents":[{"username":"east","read_only":true},{"username":"editor","read_only":false}]}`,
		// The first entry is local, and the second was pulled.
		n.PartnerURL + "/CDNI/MI/metadata?domain=films": `{"metadatas":[
			{"uri":"/local/*","name":"footprint","values":[{"value":"192.0.2.0/24","priority":0}],
				"must_enforce":true,"ttl":300,"agent":"east","baseaddrs":["*.acme.example"]},
			{"uri":"/withdrawn/*","name":"admin_disable","values":[{"value":"true","priority":0}],
				"must_enforce":true,"ttl":0,"agent":"east","baseaddrs":["*.acme.example"]}]}`,
	} {
		if got := fcitest.Get(t, url, login, "Accept: application/json").Body; withoutSpace(got) != withoutSpace(want) {
			t.Errorf("%s: got %s, want %s", url, got, want)
		}
	}
}

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }
