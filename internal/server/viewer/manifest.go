package viewer

import (
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/server/live"
	"github.com/cdni-fci/fci/internal/steer"
)

// Players of DASH read the same JSON, whatever its label.
var manifestType = []string{"application/vnd.apple.steering-list"}

// answerPlayer sends a Content Steering manifest. It has no RELOAD-URI, so players ask here again.
func answerPlayer(w http.ResponseWriter, r *http.Request, request *content.Request, now *live.Moment) (source, reason string) {
	request.Path = r.URL.Query().Get("path") // Without it, the player may be playing any of the host's content.
	steering := now.Steering()
	order, outcome, err := steering.Order(r.Context(), request)
	if err != nil || request.Path != "" && request.Path[0] != '/' {
		return refuseMalformed(w)
	}
	if outcome == steer.NoDCDN { // After a first answer that is an error, dash.js never asks again.
		order = []string{steer.FallbackName}
	}
	if len(order) == 0 {
		refuse(w, outcome)
		return "", string(outcome)
	}
	body := append(make([]byte, 0, 256), `{"VERSION":1,"TTL":`...)
	body = strconv.AppendInt(body, int64(now.Viewers.ContentSteering.TTL.Duration/time.Second), 10)
	body = append(body, `,"PATHWAY-PRIORITY":[`...)
	pathways := make([]string, 0, 16)
	for _, name := range order {
		if pathway := now.Pathway(name); !slices.Contains(pathways, pathway) {
			pathways = append(pathways, pathway)
			body, _ = jsontext.AppendQuote(body, pathway) // What is not UTF-8 is replaced.
			body = append(body, ',')
		}
	}
	body = append(body[:len(body)-1], "]}\n"...)
	w.Header()["Content-Type"] = manifestType
	_, _ = w.Write(body) //nolint:gosec // It is JSON, of configured names. The player may have gone.
	if order[0] == steer.FallbackName {
		return "", "manifest"
	}
	return order[0], "manifest"
}
