package node

import (
	"cmp"
	"errors"
	"time"

	"github.com/cdni-fci/fci/internal/node/progress"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// A State says how far a source can be trusted.
type State string

// The states of a source.
const (
	Pending  State = "pending"  // not read yet; it offers nothing
	Baseline State = "baseline" // not read yet; its baseline file is in service
	OK       State = "ok"
	Stale    State = "stale"   // the last reading failed; the one before is in service, perhaps from the store
	Expired  State = "expired" // not confirmed within max-stale; it offers nothing
)

// Status describes the node and its sources.
type Status struct {
	ID      string         `json:"id"`
	Tag     string         `json:"tag"`
	Drained bool           `json:"drained"`
	Store   StoreStatus    `json:"store"`
	Losses  []publish.Loss `json:"losses"`
	Sources []SourceStatus `json:"sources"`
	// ReloadError is why the configuration in service is not the latest.
	ReloadError string `json:"reload-error,omitzero"`
	// StrayDrains are drained names that no source has now.
	StrayDrains []string `json:"stray-drains,omitempty"`
	// Stalled is the work of keeping current that has stopped moving.
	Stalled []progress.Stall `json:"stalled,omitempty"`
	// CredentialErrors say why credentials of the listeners are not the latest.
	CredentialErrors []string `json:"credential-errors,omitempty"`
	// Subscriptions are those of Open Caching.
	Subscriptions []SubscriptionStatus `json:"subscriptions,omitempty"`
	Exports       []ExportStatus       `json:"exports,omitempty"`
	Domains       []DomainStatus       `json:"domains,omitempty"`
}

// ExportStatus describes one of the maps that are kept current.
type ExportStatus struct {
	File    string    `json:"file"`
	Format  string    `json:"format"`
	Written time.Time `json:"written,omitzero"` // when this process last changed it
	LeftOut []string  `json:"left-out,omitempty"`
	Error   string    `json:"error,omitzero"`
}

// SubscriptionStatus describes one subscription. Only the replica that sends knows of an error.
type SubscriptionStatus struct {
	Partner string `json:"partner"`
	Target  string `json:"target"`
	Error   string `json:"error,omitzero"`
}

// StoreStatus says where the state is kept, and why it cannot be reached, if so.
type StoreStatus struct {
	Location string `json:"location"`
	Error    string `json:"error,omitzero"`
}

// SourceStatus describes one source.
type SourceStatus struct {
	Name       string         `json:"name"`
	Location   string         `json:"location"`
	State      State          `json:"state"`
	Drained    bool           `json:"drained"`
	Advertised bool           `json:"advertised"`
	Confirmed  time.Time      `json:"confirmed,omitzero"`
	Age        *float64       `json:"age-seconds,omitzero"`
	Dialect    string         `json:"dialect,omitzero"` // or "fci-paths", which is none
	Tag        string         `json:"tag,omitzero"`
	Bytes      int            `json:"bytes"`
	Warnings   int            `json:"warnings"`
	Errors     int            `json:"errors,omitzero"` // in the latest document, if that is invalid
	Error      string         `json:"error,omitzero"`
	Losses     []publish.Loss `json:"losses"`

	Held         *Hold         `json:"held,omitzero"`
	SuddenChange *SuddenChange `json:"sudden-change,omitzero"`
}

// Status returns the state of the node now.
func (n *Node) Status() Status {
	snapshot := n.Snapshot()
	status := Status{Tag: snapshot.Whole.Tag(), Losses: snapshot.Losses(), Domains: n.domainStatus()}
	n.mu.Lock()
	status.ID, status.Drained, status.StrayDrains = n.config.ID, n.drained[WholeNode], n.strayDrains()
	status.Stalled = n.watcher.Progress.Stalls()
	status.Store.Location = n.store.Location
	if failure := cmp.Or(n.readFailure, n.writeFailure); failure != nil {
		status.Store.Error = failure.Error()
	}
	var holdings []*holding
	for _, t := range n.all() {
		status.Sources, holdings = append(status.Sources, t.status(snapshot.vigils[t.reader.Name])), append(holdings, t.holding)
	}
	n.mu.Unlock()
	for i, h := range holdings {
		if s := &status.Sources[i]; h != nil {
			s.Dialect, s.Tag, s.Bytes, s.Warnings, s.Losses = string(h.dialect), h.tag, h.bytes, h.warnings, h.losses()
		}
	}
	return status
}

func (t *tracked) status(v vigil) SourceStatus {
	s := SourceStatus{
		Name: t.reader.Name, Location: t.reader.Location(), State: t.state,
		Drained: t.node.drained[t.reader.Name], Advertised: t.reader.Advertised(), Confirmed: t.confirmed.UTC(),
	}
	if t.document != nil {
		s.Location = "pushed"
	}
	if !t.confirmed.IsZero() {
		s.Age = new(time.Since(t.confirmed).Round(time.Millisecond).Seconds())
	}
	if failure := cmp.Or(t.failure, t.credentialFailure); failure != nil {
		s.Error = failure.Error()
	}
	s.Errors, s.Held = t.problems().Count(jsondoc.Error), v.hold
	if v.sudden != nil && time.Since(v.sudden.Time) < suddenFor && v.sudden.Time.After(t.node.acceptances[s.Name].stored.At) {
		s.SuddenChange = v.sudden
	}
	return s
}

// problems are those of the latest document, if it was invalid. The caller holds mu.
func (t *tracked) problems() jsondoc.Problems {
	problems, _ := errors.AsType[jsondoc.Problems](t.failure)
	return problems
}

// Problems returns why a source's latest document was refused, if it was.
func (n *Node) Problems(source string) jsondoc.Problems {
	n.mu.Lock()
	defer n.mu.Unlock()
	return cmp.Or(named(n.all(), source), new(tracked)).problems()
}
