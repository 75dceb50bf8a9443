package partner

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/server/access"
	"github.com/cdni-fci/fci/internal/server/reply"
	"github.com/cdni-fci/fci/internal/wire/layout"
	"github.com/cdni-fci/fci/internal/wire/sse"
)

const controlURI = layout.Updates + "/streams/"

var streamLabels = newLabels(alto.MediaTypeUpdateStream, "")

// A stream is one subscriber (RFC 8895). It has no queue: whenever it can write, it
// is brought from the version it has to the latest, so a slow one skips versions.
type stream struct {
	service  *Service
	visitor  access.Visitor
	request  *http.Request
	out      *streamWriter
	controls chan control
	ended    chan struct{}
	subscription
}

type control struct {
	request []byte
	result  chan error
}

type controlEvent struct {
	ControlURI  string   `json:"control-uri,omitempty"`
	Started     []string `json:"started,omitempty"`
	Stopped     []string `json:"stopped,omitempty"`
	Description string   `json:"description,omitempty"`
}

// A streamRegistry finds a stream by the secret in its control URI.
type streamRegistry struct {
	mu       sync.Mutex
	bySecret map[string]*stream
}

func (r *streamRegistry) add(st *stream) (secret string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.bySecret == nil {
		r.bySecret = map[string]*stream{}
	}
	secret = rand.Text()
	r.bySecret[secret] = st
	return secret
}

func (r *streamRegistry) find(secret string) *stream {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.bySecret[secret]
}

// Subscribers returns the number of open streams by partner.
func (s *Service) Subscribers() map[string]int {
	r := &s.streams
	r.mu.Lock()
	defer r.mu.Unlock()
	counts := map[string]int{"": 0}
	for _, st := range r.bySecret {
		counts[st.visitor.Name]++
	}
	return counts
}

func (r *streamRegistry) remove(secret string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	close(r.bySecret[secret].ended)
	delete(r.bySecret, secret)
}

func (s *Service) openStream(c echo.Context) error {
	if accept := reply.Field(c.Request().Header, "Accept"); streamLabels.choose(accept) == nil {
		return reply.BadHeader(http.StatusNotAcceptable, "Accept", accept, "accept "+alto.MediaTypeUpdateStream)
	}
	v, body, err := s.readStreamRequest(c)
	if err != nil {
		return err
	}
	if !s.meter.OpenStream(v.Key, cmp.Or(v.Streams, s.Now().Quota.Streams)) {
		return &reply.Failure{Status: http.StatusServiceUnavailable, Text: "too many update streams are open", RetryAfter: 30}
	}
	defer s.meter.CloseStream(v.Key)
	st := &stream{service: s, visitor: v, request: c.Request(), controls: make(chan control), ended: make(chan struct{})}
	started, _, err := st.apply(body)
	if err != nil {
		return err
	}
	secret := s.streams.add(st)
	defer s.streams.remove(secret)

	h := c.Response().Header()
	h.Set("Content-Type", alto.MediaTypeUpdateStream)
	h.Set("Cache-Control", "no-store")
	h.Set("X-Accel-Buffering", "no") // Or nginx in front would hold events back.
	st.out = newStreamWriter(c.Response(), s.Stall)
	defer st.out.close()
	defer context.AfterFunc(s.Life, st.out.hurry)()
	if err = st.announce(controlEvent{ControlURI: controlURI + secret, Started: started}); err == nil {
		err = st.run()
	}
	s.Log.Debug("update stream ended", "partner", v.Name, "reason", err)
	return nil
}

func (s *Service) controlStream(c echo.Context) error {
	v, body, err := s.readStreamRequest(c)
	if err != nil {
		return err
	}
	st := s.streams.find(c.Param("stream"))
	if st == nil || st.visitor.Key != v.Key {
		return echo.ErrNotFound
	}
	request := control{body, make(chan error, 1)}
	select {
	case st.controls <- request:
	case <-st.ended:
		return echo.ErrNotFound
	case <-c.Request().Context().Done():
		return nil
	}
	if err := <-request.result; err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}

// readStreamRequest identifies the visitor even at an open gate, to bind a control
// URI to it.
func (s *Service) readStreamRequest(c echo.Context) (access.Visitor, []byte, error) {
	v, err := s.Now().Gate.Identify(c.Request())
	if err != nil {
		return v, nil, err
	}
	body, err := s.readBody(c, alto.MediaTypeUpdateParams)
	return v, body, err
}

func (st *stream) apply(request []byte) (started, stopped []string, err error) {
	s := st.service
	return st.change(request, s.Now().Snapshot.View(st.visitor.Name), s.Now().Limits.ReadOptions("request"))
}

func (st *stream) run() (err error) {
	ticks := time.NewTicker(st.service.KeepAlive)
	defer ticks.Stop()
	for err == nil && len(st.active) > 0 {
		// Credentials can expire or be withdrawn while a stream is open.
		if v, refusal := st.service.Now().Gate.Identify(st.request); refusal != nil || v.Key != st.visitor.Key || !v.May(config.ReadAdvertisement) {
			return st.stopAll("the credentials are no longer valid")
		}
		snapshot := st.service.Now().Snapshot
		if err := st.catchUp(snapshot); err != nil {
			return err
		}
		select {
		case <-snapshot.Replaced():
		case <-ticks.C:
			err = st.out.write([]byte(sse.KeepAlive))
		case c := <-st.controls:
			started, stopped, refusal := st.apply(c.request)
			if c.result <- refusal; len(started)+len(stopped) > 0 {
				err = st.announce(controlEvent{Started: started, Stopped: stopped})
			}
		case <-st.service.Life.Done():
			return st.stopAll("the server is shutting down")
		case <-st.request.Context().Done():
			return st.request.Context().Err()
		}
	}
	return err
}

func (st *stream) catchUp(snapshot *node.Snapshot) error {
	for _, sub := range st.active {
		event, data, err := sub.update(snapshot.View(st.visitor.Name), st.service.Now().Limits.ReadOptions("request"))
		if err == nil && data != nil {
			err = st.out.write([]byte("event: "+event+"\n"), data)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (st *stream) stopAll(reason string) error {
	event := controlEvent{Description: reason}
	for _, sub := range st.active {
		event.Stopped = append(event.Stopped, sub.id)
	}
	return st.announce(event)
}

func (st *stream) announce(event controlEvent) error {
	data, err := json.Marshal(event)
	if err != nil {
		return err
	}
	return st.out.write([]byte("event: "+alto.MediaTypeUpdateControl+"\n"), sse.Data(data))
}
