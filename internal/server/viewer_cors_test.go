//go:build unix

package server_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func stayPut(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

const viewerSource = steeredSource + "viewer-listen: 127.0.0.1:0\n"

func TestViewerCORS(t *testing.T) {
	n := steeringNode(t, "", nil)
	client := &http.Client{Transport: fcitest.Plain.Transport, CheckRedirect: stayPut}
	const page, listed = "https://www.example", "cors: {origins: ['https://www.example'], credentials: true}"
	for _, c := range []struct{ viewers, method, origin, want string }{
		{"", "GET", page, "302 [*] [] []"},
		{"", "GET", "null", "302 [*] [] []"},
		{"", "POST", page, "405 [*] [] []"},
		{"", "OPTIONS", page, "204 [*] [] [cmcd-object,cmcd-request]"},
		{"hosts: [video.example]", "GET", page, "421 [*] [] []"},
		{"hosts: [video.example]", "OPTIONS", page, "204 [*] [] [cmcd-object,cmcd-request]"},
		{"mode: auth-request", "GET", page, "204 [*] [] []"},
		{listed, "GET", page, "302 [https://www.example] [true] []"},
		{listed, "OPTIONS", page, "204 [https://www.example] [true] [cmcd-object,cmcd-request]"},
		{listed, "GET", page + ".other.example", "302 [] [] []"},
		{listed, "OPTIONS", "null", "403 [] [] []"},
		{"cors: {origins: ['null', 'http://[::1]:8000', 'app://localhost']}", "GET", "null", "302 [null] [] []"},
		{"cors: {origins: []}", "GET", page, "302 [] [] []"},
		{"cors: {origins: []}", "OPTIONS", page, "405 [] [] []"},
	} {
		reloadWith(t, n, viewerSource+"viewers: {"+c.viewers+"}")
		reply := fcitest.Do(t, client, c.method, n.ViewerURL+"/a", "",
			"Origin: "+c.origin, "Access-Control-Request-Method: GET", "Access-Control-Request-Headers: cmcd-object,cmcd-request")
		allowed := func(what string) []string { return reply.Header.Values("Access-Control-Allow-" + what) }
		if got := fmt.Sprint(reply.Status, allowed("Origin"), allowed("Credentials"), allowed("Headers")); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestViewerListenerSettingsAreChecked(t *testing.T) {
	n := steeringNode(t, "", nil)
	cases := map[string]string{
		"cors: {credentials: true}":                    "for any origin",
		"cors: {credentials: true, origins: ['null']}": "the origin null",
		"cors: {credentials: true, origins: []}":       "CORS is off",
		"proxy-protocol: true":                         "needs trusted-proxies",
	}
	for _, origin := range []string{
		"", "a.example", "https://", "https://a.example/", "https://A.example", "HTTPS://a.example", "https://*.example",
		"https://a.example:443", "https://a.example:", "https://u@a.example", "https://a.example?",
	} {
		cases["cors: {origins: ['"+origin+"']}"] = "is not an origin"
	}
	for viewers, want := range cases {
		if err := n.ReloadWith(t, viewerSource+"viewers: {"+viewers+"}"); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", viewers, err, want)
		}
	}
}
