package metadata

import (
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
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
	r.host = r.endpoint(fields["host"])
	return &hostMatch{r.host, refTo(r, hostMetadataKind, fields["host-metadata"])}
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
