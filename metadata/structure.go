package metadata

import (
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/cdni-fci/fci/internal/jsondoc"
	"github.com/cdni-fci/fci/internal/notation"
)

// The structural objects of RFC 8006 §4.1.
type (
	hostIndex struct{ hosts []ref[hostMatch] }

	hostMatch struct {
		host     endpoint
		metadata ref[level]
	}

	// A level is a HostMetadata or a PathMetadata object.
	level struct {
		metadata []ref[generic]
		paths    []ref[pathMatch]
	}

	pathMatch struct {
		pattern  ref[pattern]
		metadata ref[level]
	}
)

var (
	hostIndexKind    = newKind("MI.HostIndex", (*reader).hostIndex)
	hostMatchKind    = newKind("MI.HostMatch", (*reader).hostMatch)
	hostMetadataKind = newKind("MI.HostMetadata", (*reader).level)
	patternKind      = newKind("MI.PatternMatch", (*reader).patternMatch)

	hostIndexShape    = shapeOf("")
	hostMatchShape    = shapeOf("host-match")
	levelShape        = shapeOf("level", "paths")
	pathMatchShape    = shapeOf("path-match")
	patternMatchShape = shapeOf("pattern-match", "case-sensitive")
)

// The kinds that hold each other are functions, since variables cannot.
func pathMatchKind() kindOf[pathMatch] { return newKind("MI.PathMatch", (*reader).pathMatch) }
func pathMetadataKind() kindOf[level]  { return newKind("MI.PathMetadata", (*reader).level) }

func (r *reader) hostIndex(v jsondoc.Value) *hostIndex {
	return &hostIndex{refsTo(r, hostMatchKind, r.fields(hostIndexShape, v)["hosts"])}
}

func (r *reader) hostMatch(v jsondoc.Value) *hostMatch {
	fields := r.fields(hostMatchShape, v)
	return &hostMatch{r.endpoint(fields["host"]), refTo(r, hostMetadataKind, fields["host-metadata"])}
}

func (r *reader) level(v jsondoc.Value) *level {
	fields := r.fields(levelShape, v)
	l, seen := &level{paths: refsTo(r, pathMatchKind(), fields["paths"])}, map[string]bool{}
	for element := range fields["metadata"].Elements() {
		g := refTo(r, genericKind, element)
		if l.metadata = append(l.metadata, g); g.object == nil || g.object.Type == "" {
			continue
		}
		if seen[g.object.key()] {
			element.Warn("duplicate-metadata", "an earlier object here has the type "+notation.Quote(g.object.Type)+", so this one is ignored", "keep one of them")
		}
		seen[g.object.key()] = true
	}
	return l
}

func (r *reader) pathMatch(v jsondoc.Value) *pathMatch {
	fields := r.fields(pathMatchShape, v)
	return &pathMatch{refTo(r, patternKind, fields["path-pattern"]), refTo(r, pathMetadataKind(), fields["path-metadata"])}
}

func (r *reader) patternMatch(v jsondoc.Value) *pattern {
	fields := r.fields(patternMatchShape, v)
	return r.pattern(fields["pattern"], fields["case-sensitive"].Text() == "true")
}

func (r *reader) pattern(v jsondoc.Value, caseSensitive bool) *pattern {
	if !v.Exists() {
		return nil
	}
	p, err := compilePattern(r.trimmed(v), caseSensitive)
	if err != nil {
		v.Error("invalid-pattern", err.Error(), "write $$, $* or $? for a literal $, * or ?, in at most 2,048 characters")
	} else if !strings.HasPrefix(p.text, "/") && !strings.HasPrefix(p.text, "*") {
		v.Warn("invalid-pattern", notation.Quote(p.text)+" matches no path, since every path starts with /", "start it with / or *")
	}
	return p
}

// An endpoint is a host in one spelling, and perhaps a port.
type endpoint struct{ host, port string }

var hostName = regexp.MustCompile(`^([a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9])?\.)*[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.?$`)

func parseEndpoint(text string) (e endpoint, ok bool) {
	var err error
	if e.host, e.port, err = net.SplitHostPort(text); err != nil {
		e = endpoint{host: strings.TrimSuffix(strings.TrimPrefix(text, "["), "]")}
	} else if port, err := strconv.ParseUint(e.port, 10, 16); err == nil {
		e.port = strconv.FormatUint(port, 10)
	} else {
		return e, false
	}
	if a, err := netip.ParseAddr(e.host); err == nil {
		return endpoint{a.String(), e.port}, a.Zone() == ""
	}
	e.host = notation.Lower(e.host)
	return e, hostName.MatchString(e.host)
}

func (r *reader) endpoint(v jsondoc.Value) endpoint {
	e, ok := parseEndpoint(r.trimmed(v))
	if !ok && v.Exists() { // It is not quoted, since a URL here may hold a password.
		v.Error("invalid-host", "this is not a host name or address with an optional port", "write one such as video.example or [2001:db8::1]:8443, and an international name in its xn-- form")
	}
	return e
}

func (e endpoint) String() string {
	return strings.TrimSuffix(net.JoinHostPort(e.host, e.port), ":")
}
