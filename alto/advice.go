package alto

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/layout"
)

// withAdvice adds what to write to the failure of the URL that the client was given, if it
// looks like the wrong one of an fci node's URLs.
func withAdvice(root *url.URL, err error) error {
	if refusal, refused := errors.AsType[*fetch.StatusError](err); refused {
		if advice := adviceOn(root, refusal); advice != "" {
			return fmt.Errorf("%w; %s", err, advice)
		}
	}
	return err
}

func adviceOn(root *url.URL, refusal *fetch.StatusError) string {
	hasNoPath := root.Path == "" || root.Path == "/"
	_, namesResource := layout.Root(root, append([]string{layout.Directory}, layout.Advertisements...)...)
	switch {
	case !hasNoPath && !namesResource:
		return adviceOnPath(root, refusal)
	case mayBeViewerListener(refusal):
		return "if this is a node's viewer listener, " + layout.PartnerAdvice
	case mayBeAdminListener(refusal):
		return "if this is a node's admin listener, " + layout.PartnerAdvice
	case hasNoPath && refusal.Status == http.StatusNotFound:
		return "for an fci node, write " + fetch.Redact(root.JoinPath(layout.Directory).String())
	}
	return ""
}

// adviceOnPath is for a misspelt resource, or the prefix of a node behind a proxy.
func adviceOnPath(root *url.URL, refusal *fetch.StatusError) string {
	if refusal.Status == http.StatusNotFound && (refusal.MediaType == MediaTypeError || strings.HasSuffix(root.Path, "/")) {
		return "the URL of an fci node ends in " + layout.Directory
	}
	return ""
}

func mayBeAdminListener(refusal *fetch.StatusError) bool {
	return refusal.Status == http.StatusNotFound && bytes.HasPrefix(refusal.Body, []byte(`{"error":`))
}

// mayBeViewerListener knows the answers to a viewer who is not redirected.
func mayBeViewerListener(refusal *fetch.StatusError) bool {
	switch refusal.Status {
	case http.StatusMisdirectedRequest, http.StatusNoContent:
		return true
	}
	return bytes.HasPrefix(refusal.Body, []byte("no CDN can serve you")) || bytes.HasPrefix(refusal.Body, []byte("this content is not available to you"))
}
