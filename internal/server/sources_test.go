package server_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/replica"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/server/admin"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

var pushedOne, pushedTwo = fcitest.HTTPIn("192.0.2.0/24") + "\r\n", fcitest.HTTPIn("198.51.100.0/24")

func pushedTag(document string) string { return `"` + store.Tag([]byte(document)) + `"` }

func TestPushStatuses(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "limits: {document: 1KiB}\nsources: [{file: own.json}]", map[string]string{"own.json": `{"fcimap":[]}`})
	one, two := pushedOne, pushedTwo
	for _, step := range []struct {
		call, body, header string
		status             int
		held               string // afterwards
	}{
		{"GET edge", "", "", 404, ""},
		{"DELETE edge", "", "", 404, ""},
		{"POST edge/rollback", "", "", 404, ""},
		{"PUT edge", one, "If-Match: *", 412, ""},
		{"PUT edge?dry-run=true", one, "", 200, ""},
		{"PUT edge", one, "If-None-Match: *", 201, one},
		{"PUT edge", one, "", 200, one},
		{"GET edge", "", "If-None-Match: " + pushedTag(one), 304, one},
		{"POST edge/rollback", "", "", 404, one},
		{"PUT edge", two, "If-None-Match: *", 412, one},
		{"PUT edge", two, "If-Match: " + pushedTag(two), 412, one},
		{"PUT edge", two, "If-Match: W/" + pushedTag(one), 412, one},
		{"PUT edge", two, "If-Match: ", 412, one},
		{"PUT edge?dry-run=true", two, "If-Match: " + pushedTag(two), 412, one},
		{"PUT edge?dry-run=true", two, "", 200, one},
		{"PUT edge?dry-run=true", "{", "", 422, one},
		{"PUT edge?dryrun=true", two, "", 400, one},
		{"PUT edge?dry-run=perhaps", two, "", 400, one},
		{"PUT edge", "", "", 422, one},
		{"PUT edge", fcitest.HTTPIn("192.0.2.0/33"), "", 422, one},
		{"PUT edge", two + strings.Repeat(" ", 1024), "", 413, one},
		{"PUT edge", two, "Content-Encoding: gzip", 400, one},
		{"PUT own", two, "", 409, one},
		{"PUT own?dry-run=true", two, "", 409, one},
		{"PUT a%20b", two, "", 400, one},
		{"PUT edge", two, `If-Match: "other", ` + pushedTag(one), 200, two},
		{"POST edge/rollback", "", "If-Match: " + pushedTag(one), 412, two},
		{"POST edge/rollback?to=999", "", "", 404, two},
		{"POST edge/rollback?to=0", "", "", 400, two},
		{"POST edge/rollback", "", "", 200, one},
		{"DELETE edge", "", "If-Match: " + pushedTag(two), 412, one},
		{"DELETE edge?dry-run=true", "", "", 400, one},
		{"DELETE edge", "", "If-Match: " + pushedTag(one), 200, ""},
		{"POST edge/rollback", "", "", 201, one},
	} {
		method, path, _ := strings.Cut(step.call, " ")
		r := fcitest.Do(t, fcitest.Plain, method, n.AdminURL+"/v1/sources/"+path, step.body, slices.DeleteFunc([]string{step.header}, func(h string) bool { return h == "" })...)
		if r.Status != step.status || (r.Status == 413 || r.Status == 422) && len(fcitest.Decode[admin.APIError](t, r).Problems) == 0 {
			t.Fatalf("%+v: got %v", step, r)
		}
		want, held := "", fcitest.Get(t, n.AdminURL+"/v1/sources/edge")
		if step.held != "" {
			if want = fcitest.Meaning(t, step.held); held.Body != step.held || held.Header.Get("ETag") != pushedTag(step.held) {
				t.Fatalf("%+v: the source is %v", step, held)
			}
		}
		if got := fcitest.Meaning(t, fcitest.Get(t, n.PartnerURL+"/fcimap").Body); got != want {
			t.Fatalf("%+v: %q is served", step, got)
		}
	}
}

func TestADryRunReturnsTheDifference(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "id: edge", nil)
	fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/sources/edge", pushedOne)
	receipt := fcitest.Decode[replica.Receipt](t, fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/sources/edge?dry-run=true", pushedTwo))
	for _, want := range []string{"+ delivery_protocol HTTP: 198.51.100.0/24", "- delivery_protocol HTTP: 192.0.2.0/24"} {
		if !strings.Contains(receipt.Changes.String(), want) || receipt.Replaced != store.Tag([]byte(pushedOne)) {
			t.Errorf("got %+v, want %s", receipt, want)
		}
	}
}

func TestHistorySaysWhoAndWhen(t *testing.T) {
	t.Parallel()
	const token = "operators-token"
	hash, began := config.HashToken(token), time.Now().Truncate(time.Millisecond)
	n := fcitest.Start(t, "sources: [{file: own.json}]", map[string]string{"own.json": pushedOne})
	history := func(query string) (lines []string) {
		for _, c := range fcitest.Decode[admin.History](t, fcitest.Get(t, n.AdminURL+"/v1/history"+query)).Changes {
			if lines = append(lines, fmt.Sprint(c.Action, " ", c.Source, " by ", c.By)); c.Time.Before(began) || c.Time.After(time.Now()) {
				t.Errorf("a change made since %v is dated %v", began, c.Time)
			}
		}
		return lines
	}
	fcitest.Eventually(t, 1, func() int { return len(history("?source=own")) })
	n.Write(t, "own.json", pushedTwo)
	fcitest.Eventually(t, 2, func() int { return len(history("?source=own")) })
	fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/sources/edge", pushedOne, "From: night%20shift", "Authorization: Bearer "+token)
	fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/sources/edge", "{")
	fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/drain", "")
	fcitest.Do(t, fcitest.Plain, http.MethodDelete, n.AdminURL+"/v1/sources/edge", "", "From: "+strings.Repeat("x", 99))
	want := []string{
		"delete edge by " + strings.Repeat("x", 64) + " at 127.0.0.1", "drain  by 127.0.0.1",
		fmt.Sprintf("push edge by night shift at 127.0.0.1 with token %x", hash[:4]),
	}
	if got := history("?limit=3"); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	fcitest.Do(t, fcitest.Plain, http.MethodDelete, n.AdminURL+"/v1/drain", "", "From: two%0Alines%1B")
	if got := history("?limit=1")[0]; strings.ContainsAny(got, "\n\x1b") || !strings.HasPrefix(got, "undrain") {
		t.Errorf("got %q", got)
	}
}
