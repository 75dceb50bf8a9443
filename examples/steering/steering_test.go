//go:build unix

package steering_test

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/daemon"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

// A rig is a copy of this folder, with free ports in place of its own.
type rig struct {
	*fcitest.Node
	dir     string
	address map[string]string
}

func newRig(t *testing.T, change *strings.Replacer, format string) *rig {
	t.Helper()
	r := &rig{dir: daemon.Folder(t, nil), address: map[string]string{}}
	if err := os.CopyFS(r.dir, os.DirFS(".")); err != nil {
		t.Fatal(err)
	}
	var moves []string
	for _, port := range []string{"8082", "8090", "8091", "8092"} {
		r.address[port] = daemon.FreeAddress(t)
		moves = append(moves, "127.0.0.1:"+port, r.address[port])
	}
	texts := map[string]string{}
	for _, name := range []string{"fci.yaml", "exports.yaml", "nginx.conf", "haproxy.cfg"} {
		text, err := os.ReadFile(name)
		texts[name] = change.Replace(strings.NewReplacer(moves...).Replace(string(text)))
		if err := errors.Join(err, os.WriteFile(filepath.Join(r.dir, name), []byte(texts[name]), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	export := regexp.MustCompile(`(?m)^  - \{format: ` + format + `.*$`).FindString(texts["exports.yaml"])
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	r.Node = fcitest.StartIn(t, r.dir, texts["fci.yaml"]+"exports:\n"+export)
	fcitest.Eventually(t, true, func() bool { return strings.Contains(r.Log.String(), "export written") })
	return r
}

var viewer = &http.Client{Transport: fcitest.Plain.Transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

const film = "/a%2Fb//film.mp4?t=1&q=%7e$x"

func (r *rig) redirect(t *testing.T, port string) func(ip string) string {
	return func(ip string) string {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+r.address[port]+film, nil)
		request.Host = "video.example"
		request.Header.Set("X-Forwarded-For", ip)
		reply, err := viewer.Do(request)
		if err != nil {
			return err.Error() // It may be reloading.
		}
		defer reply.Body.Close()
		if reply.StatusCode == http.StatusFound && !strings.Contains(reply.Header.Get("Cache-Control"), "no-store") {
			t.Errorf("a cache may keep %v", reply.Header)
		}
		return reply.Header.Get("Location")
	}
}

// steers checks where viewers go before, during and after a drain of the ISP.
func (r *rig) steers(t *testing.T, ask func(ip string) string, isp, regional string) {
	t.Helper()
	goes := func(ip, want string) {
		t.Helper()
		fcitest.Eventually(t, want, func() string { return ask(ip) })
	}
	goes("192.0.2.7", isp)
	goes("198.51.100.255", regional)
	goes("2001:db8::1", regional)
	goes("203.0.113.1", "")
	fcitest.Do(t, fcitest.Plain, http.MethodPut, r.AdminURL+"/v1/drain?source=isp", "")
	goes("192.0.2.7", regional)
	fcitest.Do(t, fcitest.Plain, http.MethodPut, r.AdminURL+"/v1/drain?source=regional", "")
	goes("192.0.2.7", "")
	fcitest.Do(t, fcitest.Plain, http.MethodDelete, r.AdminURL+"/v1/drain?source=isp", "")
	goes("192.0.2.7", isp)
	fcitest.Eventually(t, false, func() bool { return strings.Contains(fcitest.Get(t, r.AdminURL+"/v1/sources").Body, `"error"`) })
}

const atISP, atRegional = "http://cache.isp.example.net/oc/video.example" + film, "http://edge.regional.example.net" + film

func TestBuiltInAndNginx(t *testing.T) {
	r := newRig(t, strings.NewReplacer(), "nginx")
	daemon.Start(t, r.dir, r.address["8090"], "nginx", "-e", "stderr", "-p", ".", "-c", "nginx.conf")
	builtIn, nginx := r.redirect(t, "8082"), r.redirect(t, "8090")
	r.steers(t, func(ip string) string {
		if ours, theirs := builtIn(ip), nginx(ip); ours != theirs {
			return ours + " and " + theirs
		}
		return nginx(ip)
	}, atISP, atRegional)
}

func TestNginxAuthRequest(t *testing.T) {
	r := newRig(t, strings.NewReplacer("viewers:\n", "viewers:\n  mode: auth-request\n"), "nginx")
	daemon.Start(t, r.dir, r.address["8091"], "nginx", "-e", "stderr", "-p", ".", "-c", "nginx.conf")
	r.steers(t, r.redirect(t, "8091"), atISP, atRegional)
}

func TestHAProxy(t *testing.T) {
	r := newRig(t, strings.NewReplacer(), "haproxy")
	daemon.Start(t, r.dir, r.address["8092"], "haproxy", "-W", "-p", "haproxy.pid", "-f", "haproxy.cfg")
	r.steers(t, r.redirect(t, "8092"), atISP, atRegional)
}
