package node_test

import (
	"bufio"
	"fmt"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/probe"
	"github.com/cdni-fci/fci/internal/testing/daemon"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/metadata"
)

// behindNginx puts east under /east/, and another node under /.
func behindNginx(t *testing.T, east, root *fcitest.Node) string {
	address, _ := daemon.Nginx(t, daemon.Folder(t, nil), fmt.Sprintf(`server {
		listen ADDRESS;
		proxy_set_header Host $http_host;
		location /east/ { proxy_pass %s/; }
		location / { proxy_pass %s; }
	}`, east.PartnerURL, root.PartnerURL))
	return "http://" + address
}

func nodeWith(t *testing.T, prefix, settings string) *fcitest.Node {
	return fcitest.Start(t, "sources: [{file: a.json}]\n"+settings, map[string]string{"a.json": fcitest.HTTPIn(prefix)})
}

func TestANodeUnderAPathPrefixIsTheOneThatIsRead(t *testing.T) {
	t.Parallel()
	east := nodeWith(t, left, "")
	proxy := behindNginx(t, east, nodeWith(t, right, ""))
	var followers []*fcitest.Node
	for _, path := range []string{"/directory", "/fcimap", "/cdnifci", "/fci/paths", "/OC/FCI/advertisement"} {
		n := follow(t, proxy+"/east"+path, "poll: 1h, max-stale: 10h")
		dialect := awaitState(t, n, lifecycle.OK).Dialect
		if n.Serves(t, "HTTP: "+left); dialect != "fci-paths" {
			t.Errorf("%s is followed as %s, in which a loop cannot be seen", path, dialect)
		}
		followers = append(followers, n)
	}
	east.Write(t, "a.json", fcitest.HTTPIn("10.0.0.0/8"))
	for _, n := range followers {
		n.Serves(t, "HTTP: 10.0.0.0/8") // Only a stream can bring it within the hour.
	}
}

func TestAProbeStaysUnderThePathPrefix(t *testing.T) {
	t.Parallel()
	root := nodeWith(t, right, "log: {access: true}")
	proxy := behindNginx(t, nodeWith(t, left, ""), root)
	checks := probe.Run(t.Context(), alto.Client{MaxBytes: 1 << 20}, proxy+"/east/directory", capabilities.ReadOptions{})
	if len(checks) < 8 || strings.Contains(root.Log.String(), "msg=request") {
		t.Errorf("%v\n%s", checks, root.Log)
	}
}

func TestMetadataLinksStayUnderThePathPrefix(t *testing.T) {
	t.Parallel()
	publishing := func(action string) *fcitest.Node {
		return fcitest.Start(t, "metadata: {source: hosts.json, allow-anyone: true}", map[string]string{
			"hosts.json": `{"hosts":[{"host":"video.example","host-metadata":{"href":"video.json"}}]}`,
			"video.json": `{"metadata":[{"generic-metadata-type":"MI.ProtocolACL","generic-metadata-value":{"protocol-acl":[{"action":"` + action + `","protocols":["https/1.1"]}]}}]}`,
		})
	}
	index, err := metadata.Open(behindNginx(t, publishing("deny"), publishing("allow"))+"/east/metadata", metadata.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if d, err := index.Decide(t.Context(), metadata.Request{URL: "https://video.example/a"}); err != nil || d.Allowed {
		t.Errorf("got %+v, %v", d, err)
	}
}

func TestPublicURLLeadsOtherClientsUnderThePathPrefix(t *testing.T) {
	t.Parallel()
	east := nodeWith(t, left, "")
	public := behindNginx(t, east, nodeWith(t, right, "")) + "/east"
	if err := east.ReloadWith(t, "sources: [{file: a.json}]\npublic-url: "+public+"/"); err != nil {
		t.Fatal(err)
	}
	directory := fcitest.Get(t, public+"/directory")
	for id, entry := range fcitest.Decode[alto.Directory](t, directory).Resources {
		if !strings.HasPrefix(entry.URI, public+"/") || strings.Contains(entry.URI, "east//") {
			t.Errorf("%s is at %s", id, entry.URI)
		}
	}
	if link := directory.Header.Get("Link"); link != "<"+public+`/directory>; rel="index"` {
		t.Error(link)
	}
	stream, err := fcitest.Plain.Post(public+"/updates", alto.MediaTypeUpdateParams, strings.NewReader(`{"add":{"m":{"resource-id":"fcimap"}}}`))
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Body.Close()
	if first, _ := bufio.NewReader(stream.Body).ReadString('}'); !strings.Contains(first, `"`+public+"/updates/streams/") {
		t.Error(first)
	}
	follow(t, public+"/fcimap", "").Serves(t, "HTTP: "+left)
}
