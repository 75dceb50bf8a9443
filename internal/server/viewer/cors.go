package viewer

import (
	"net/http"
	"slices"

	"github.com/cdni-fci/fci/internal/config"
)

// Replies share these values, so that setting one allocates nothing.
var (
	anyOrigin      = []string{config.AnyOrigin}
	varyByOrigin   = []string{"Origin"}
	credentialsToo = []string{"true"}
)

// allowOrigin lets the page that made r read the reply, and reports whether it may.
// A browser follows a redirect only if the page may read it.
func allowOrigin(h http.Header, r *http.Request, cors config.CORS) bool {
	if len(cors.Origins) == 0 {
		return false
	}
	if slices.Contains(cors.Origins, config.AnyOrigin) {
		h["Access-Control-Allow-Origin"] = anyOrigin
		return true
	}
	h["Vary"] = varyByOrigin
	origin := r.Header["Origin"]
	if len(origin) != 1 || !slices.Contains(cors.Origins, origin[0]) {
		return false
	}
	h["Access-Control-Allow-Origin"] = origin
	if cors.Credentials {
		h["Access-Control-Allow-Credentials"] = credentialsToo
	}
	return true
}

func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions && r.Header.Get("Access-Control-Request-Method") != ""
}

// answerPreflight does not judge the URL: a player sees the status of a refused request,
// but not that of a refused preflight.
func answerPreflight(w http.ResponseWriter, r *http.Request, originAllowed bool) {
	if !originAllowed {
		http.Error(w, "pages of this origin may not ask here", http.StatusForbidden)
		return
	}
	h := w.Header()
	h.Set("Access-Control-Allow-Methods", "GET, HEAD")
	// A "*" would cover neither Authorization nor a request with credentials.
	h["Access-Control-Allow-Headers"] = r.Header["Access-Control-Request-Headers"]
	h.Set("Access-Control-Max-Age", "7200") // the most that Chromium keeps
	w.WriteHeader(http.StatusNoContent)
}
