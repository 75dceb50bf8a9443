package metrics

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/steer"
)

const (
	recentStep  = 30 * time.Second
	recentSteps = 30
)

// recentViewers are samples of the viewers' counters, so they cost a viewer nothing.
type recentViewers struct {
	mu sync.Mutex
	// totals has, for the start of each step, the viewers so far by destination. The oldest is first.
	totals [recentSteps]map[string]int
}

// SampleViewers keeps [Metrics.RecentViewers] current until ctx ends.
func (m *Metrics) SampleViewers(ctx context.Context) {
	for ticks := time.Tick(recentStep); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			m.startStep()
		}
	}
}

func (m *Metrics) startStep() {
	m.recent.mu.Lock()
	defer m.recent.mu.Unlock()
	copy(m.recent.totals[:], m.recent.totals[1:])
	m.recent.totals[recentSteps-1] = m.viewerTotals()
}

// RecentViewers returns where viewers have lately been sent, up to this moment.
func (m *Metrics) RecentViewers() *node.RecentViewers {
	m.recent.mu.Lock()
	defer m.recent.mu.Unlock()
	latest := m.viewerTotals()
	totals := append(slices.Clone(m.recent.totals[:]), latest)
	sources := map[string][]int{}
	for name, total := range latest {
		if total == totals[0][name] {
			continue
		}
		counts := make([]int, recentSteps)
		for step := range counts {
			counts[step] = totals[step+1][name] - totals[step][name]
		}
		sources[name] = counts
	}
	return &node.RecentViewers{StepSeconds: int(recentStep.Seconds()), Sources: sources}
}

func (m *Metrics) viewerTotals() map[string]int {
	counters := make(chan prometheus.Metric)
	go func() {
		defer close(counters)
		m.viewers.Collect(counters)
	}()
	totals := map[string]int{}
	for counter := range counters {
		var sample dto.Metric
		_ = counter.Write(&sample) // A counter cannot fail.
		labels := map[string]string{}
		for _, label := range sample.GetLabel() {
			labels[label.GetName()] = label.GetValue()
		}
		if name := destination(labels["source"], labels["reason"]); name != "" {
			totals[name] += int(sample.GetCounter().GetValue())
		}
	}
	return totals
}

// destination is empty for a request that was not there to be steered, such as a forbidden one.
func destination(source, reason string) string {
	switch outcome := steer.Outcome(reason); {
	case outcome == steer.FellBack, reason == "manifest" && source == "":
		return steer.FallbackName
	case outcome == steer.NoDCDN, outcome == steer.Unavailable:
		return steer.NobodyName
	}
	return source
}
