package node_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tmaxmax/go-sse"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/node/replica"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/server/admin"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/testing/pgtest"
)

type replicas []*fcitest.Node

func startReplicas(t *testing.T, database, settings string) (all replicas) {
	for range 3 {
		all = append(all, fcitest.Start(t, fmt.Sprintf("id: shared\nstate: '%s'\n%s", database, settings), nil))
	}
	return all
}

// agree waits until each serves meaning, and then requires the same bytes and tags.
func (all replicas) agree(t *testing.T, meaning string) {
	t.Helper()
	for _, n := range all {
		n.Serves(t, meaning)
	}
	for _, path := range []string{"/directory", "/fcimap", "/cdnifci", "/networkmap", "/propmap", "/OC/FCI/advertisement"} {
		want := fcitest.Get(t, all[0].PartnerURL+path)
		for _, n := range all[1:] {
			if got := fcitest.Get(t, n.PartnerURL+path); got.Status != http.StatusOK || got.Body != want.Body || got.Header.Get("ETag") != want.Header.Get("ETag") {
				t.Errorf("%s: one replica says %v and another %v", path, got, want)
			}
		}
	}
}

func replicaPush(t *testing.T, n *fcitest.Node, prefixes ...string) {
	t.Helper()
	if r := fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/sources/edge", fcitest.HTTPIn(prefixes...)); r.Status > http.StatusCreated {
		t.Fatal(r)
	}
}

func TestReplicas(t *testing.T) {
	t.Parallel()
	cluster := pgtest.New(t)
	for name, test := range map[string]func(*testing.T, string){
		"changes reach all": replicaChanges, "a missed notice is caught up": replicaMissedNotice,
		"a stream resumes on another": replicaStream, "one that cannot reach a peer": replicaPeer,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, cluster.Database(t))
		})
	}
}

func replicaChanges(t *testing.T, database string) {
	all := startReplicas(t, database, "")
	var took []time.Duration
	reaches := func(meaning string, change func()) {
		began := time.Now()
		change()
		for _, n := range all {
			n.Serves(t, meaning)
		}
		took = append(took, time.Since(began))
		all.agree(t, meaning)
	}
	for i := range 9 {
		reaches(httpIn(t, first(i)), func() { replicaPush(t, all[i%3], first(i)) })
		reaches("", func() { drain(t, all[(i+1)%3], http.MethodPut, "?source=edge") })
		reaches(httpIn(t, first(i)), func() { drain(t, all[(i+2)%3], http.MethodDelete, "?source=edge") })
	}
	slices.Sort(took)
	t.Logf("%d changes, from the request to all three serving: median %v, slowest %v", len(took), took[len(took)/2], took[len(took)-1])
}

func replicaMissedNotice(t *testing.T, database string) {
	all := startReplicas(t, database, "")
	replicaPush(t, all[0], left)
	all.agree(t, httpIn(t, left))
	pgtest.Exec(t, database, `INSERT INTO fci_drains VALUES ('shared', 'edge')`)
	all.agree(t, "")
}

func replicaStream(t *testing.T, database string) {
	all := startReplicas(t, database, "")
	prefixes := make([]string, 40)
	for i := range prefixes {
		prefixes[i] = first(i)
	}
	replicaPush(t, all[0], prefixes...)
	all.agree(t, httpIn(t, prefixes...))
	tag := status(t, all[0]).Tag
	all[0].Stop()

	response, err := fcitest.Plain.Post(all[1].PartnerURL+"/updates", alto.MediaTypeUpdateParams, strings.NewReader(`{"add":{"map":{"resource-id":"fcimap","tag":"`+tag+`"}}}`))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	for e, err := range sse.Read(response.Body, nil) {
		if e.Type == alto.MediaTypeUpdateControl {
			replicaPush(t, all[2], append(prefixes, right)...)
			continue
		}
		if err != nil || e.Type != alto.MediaTypeJSONPatch+",map" || !strings.Contains(e.Data, right) {
			t.Errorf("got %+v, %v; want only a patch with the change", e, err)
		}
		return
	}
	t.Error("the stream ended")
}

func replicaPeer(t *testing.T, database string) {
	p := newPeer(t, failing)
	offer := func(prefix string, toOthers http.HandlerFunc) {
		p.set(func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Authorization") == "Bearer 0" {
				serving(fcitest.HTTPIn(prefix))(w, r)
			} else {
				toOthers(w, r)
			}
		})
	}
	var all replicas
	for i := range 3 {
		yaml := fmt.Sprintf("id: shared\nstate: '%s'\npoll: 20ms\nsources: [{name: acme, url: '%s', token-file: token}]", database, p.URL)
		all = append(all, fcitest.Start(t, yaml, map[string]string{"token": fmt.Sprint(i)}))
	}
	for _, prefix := range []string{left, right} {
		offer(prefix, failing)
		all.agree(t, httpIn(t, prefix))
	}
	awaitState(t, all[1], lifecycle.Stale)

	// A request that hangs is no failure yet, and must not keep a withdrawn offer either.
	offer(right, serving(fcitest.HTTPIn(right)))
	awaitState(t, all[1], lifecycle.OK)
	offer(left, hanging)
	all.agree(t, httpIn(t, left))
}

// A replica whose memory is behind must still roll back from what is stored.
func TestRollbackGoesByTheStore(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	ahead, behind := fcitest.Start(t, "state: "+dir, nil), fcitest.Start(t, "state: "+dir, nil) // SQLite sends no notices.
	replicaPush(t, behind, left)
	replicaPush(t, ahead, right)
	receipt := fcitest.Decode[replica.Receipt](t, fcitest.Do(t, fcitest.Plain, http.MethodPost, behind.AdminURL+"/v1/sources/edge/rollback", ""))
	if receipt.Tag != store.Tag([]byte(fcitest.HTTPIn(left))) {
		t.Errorf("got %+v", receipt)
	}
}

// refuseWrites requires 503 for all that needs the store, from all at once.
func (all replicas) refuseWrites(t *testing.T) {
	began := time.Now()
	var calls sync.WaitGroup
	for _, n := range all {
		for _, call := range []string{"PUT /v1/sources/edge", "DELETE /v1/sources/edge", "POST /v1/sources/edge/rollback", "PUT /v1/drain", "GET /v1/history"} {
			calls.Go(func() {
				method, path, _ := strings.Cut(call, " ")
				r := fcitest.Do(t, fcitest.Plain, method, n.AdminURL+path, fcitest.HTTPIn(right))
				// A write that waits out its whole time has only the context's words to give.
				if r.Status != http.StatusServiceUnavailable || r.Header.Get("Retry-After") == "" || strings.Contains(r.Body, "deadline") || strings.Contains(r.Body, pgtest.Password) {
					t.Errorf("%s: %v", call, r)
				}
			})
		}
	}
	calls.Wait()
	t.Logf("every write was refused within %v", time.Since(began))
}

func TestReplicasThroughADatabaseOutage(t *testing.T) {
	t.Parallel()
	for name, outage := range map[string][2]func(*pgtest.Cluster){
		"stopped": {(*pgtest.Cluster).Stop, (*pgtest.Cluster).Start}, "frozen": {(*pgtest.Cluster).Freeze, (*pgtest.Cluster).Thaw},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cluster, p := pgtest.New(t), newPeer(t, serving(fcitest.HTTPIn(first(0))))
			all := startReplicas(t, cluster.Database(t), fmt.Sprintf("poll: 50ms\nsources: [{name: acme, url: '%s'}]", p.URL))
			replicaPush(t, all[0], second(0))
			all.agree(t, httpIn(t, first(0), second(0)))

			outage[0](cluster)
			all.refuseWrites(t)
			p.set(serving(fcitest.HTTPIn(first(1))))
			all.agree(t, httpIn(t, first(1), second(0)))
			for _, n := range all {
				fcitest.Eventually(t, true, func() bool { return status(t, n).Store.Error != "" })
				for _, path := range []string{"/readyz", "/metrics", "/v1/sources", "/v1/sources/edge", "/v1/lookup?ip=192.0.2.2"} {
					if r := fcitest.Get(t, n.AdminURL+path); r.Status != http.StatusOK || strings.Contains(r.Body, pgtest.Password) {
						t.Errorf("%s: %v", path, r)
					}
				}
			}

			outage[1](cluster)
			began := time.Now()
			replicaPush(t, all[1], second(1))
			all.agree(t, httpIn(t, first(1), second(1)))
			t.Logf("all served a new push %v after the database was back", time.Since(began))
			fcitest.Eventually(t, "2 pushes, 0 others, and the peer's latest", func() string { return replicaHistory(t, all[2]) })
			for _, n := range all {
				fcitest.Eventually(t, "", func() string { return status(t, n).Store.Error })
				if log := n.Log.String(); strings.Contains(log, pgtest.Password) || !strings.Contains(log, "the store failed") {
					t.Errorf("the log is\n%s", log)
				}
			}
		})
	}
}

func replicaHistory(t *testing.T, n *fcitest.Node) string {
	changes := fcitest.Decode[admin.History](t, fcitest.Get(t, n.AdminURL+"/v1/history")).Changes
	count, latest := map[store.Action]int{}, "an older one"
	for _, c := range changes {
		if count[c.Action]++; c.Action == store.Update && count[c.Action] == 1 && c.Tag == status(t, n).Sources[0].Tag {
			latest = "the peer's latest"
		}
	}
	return fmt.Sprintf("%d pushes, %d others, and %s", count[store.Push], len(changes)-count[store.Push]-count[store.Update], latest)
}
