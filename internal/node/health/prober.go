package health

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// A prober repeats one probe.
type prober struct {
	settings atomic.Pointer[probe]
	check    atomic.Pointer[Check]
	stop     context.CancelFunc
}

func startProber(ctx context.Context, first probe, starts *rate.Limiter, log *slog.Logger, changed func()) *prober {
	ctx, stop := context.WithCancel(ctx)
	p := &prober{stop: stop}
	p.settings.Store(&first)
	p.check.Store(&Check{State: Unknown})
	go func() {
		if starts.Wait(ctx) == nil {
			p.run(ctx, log, changed)
		}
	}()
	return p
}

func (p *prober) run(ctx context.Context, log *slog.Logger, changed func()) {
	var authorities secrets.Client
	counted := counter{state: Unknown}
	for pause := time.Duration(0); fetch.Sleep(ctx, pause); {
		began, settings := time.Now(), p.settings.Load()
		_ = authorities.Load("", secrets.ClientFiles{CA: settings.TLS.CA}) // The last good ones stay.
		err := settings.ask(ctx, authorities.TLS())
		if ctx.Err() != nil {
			return
		}
		was := counted.state
		counted.add(resultOf(err), settings.Fall, settings.Rise)
		if counted.state != was {
			check := Check{State: counted.state, Since: time.Now().UTC()}
			if err != nil {
				check.Error = err.Error()
			}
			p.check.Store(&check)
			report(log.With("target", settings.target), was, check)
			changed()
		}
		pause = settings.Interval.Duration - time.Since(began)
	}
}

func resultOf(err error) State {
	switch {
	case err == nil:
		return Up
	case errors.Is(err, errInternal):
		return NotProbed
	}
	return Down
}

// A counter turns results into a state, which changes only after several in a row.
type counter struct {
	state   State
	against int // results since the last that bore it out
}

func (c *counter) add(result State, fall, rise int) {
	needed := 1 // Where nothing is known, the first result decides.
	switch {
	case c.state == Up && result == Down:
		needed = fall
	case c.state == Down && result == Up:
		needed = rise
	}
	c.against++
	if result == c.state || c.against >= needed {
		c.state = result
		c.against = 0
	}
}

func report(log *slog.Logger, was State, check Check) {
	switch {
	case check.State == Down:
		log.Error("health check failed", "state", Down, "error", check.Error)
	case check.State == NotProbed:
		log.Warn("a target is not probed", "error", check.Error)
	case was != Unknown:
		log.Info("health check passes again", "state", Up)
	}
}
