// Package patch computes a small JSON Patch (RFC 6902) between two documents.
package patch

import (
	"bytes"
	"hash/maphash"
	"math"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// maxOperations keeps a patch cheap to apply: each operation on a long list may
// copy that list.
const maxOperations = 1000

var unlimited = jsondoc.Limits{MaxBytes: math.MaxInt32, MaxDepth: 1 << 12}

// Between returns the patch that turns before into after, or nil if it would be no
// smaller than after itself.
func Between(before, after []byte) []byte { return new(differ).between(before, after, len(after)) }

func (d *differ) between(before, after []byte, size int) []byte {
	parsed := make(chan jsondoc.Value)
	go func() { parsed <- jsondoc.Parse("", before, unlimited).Root() }()
	b := jsondoc.Parse("", after, unlimited).Root()
	a := <-parsed
	if !a.Exists() || !b.Exists() {
		return nil
	}
	d.buf = []byte("[")
	if d.value("", a, b); len(d.buf)+1 >= size {
		return nil
	}
	return append(bytes.TrimSuffix(d.buf, []byte(",")), ']')
}

type differ struct {
	buf        []byte
	operations int
	standIns
}

func (d *differ) full() bool { return d.operations > maxOperations }

func (d *differ) emit(op, path string, v jsondoc.Value) {
	d.operations++
	d.buf = append(d.buf, `{"op":"`+op+`","path":`...)
	d.buf, _ = jsontext.AppendQuote(d.buf, path) // It is made of valid JSON strings.
	if v.Exists() {
		d.buf = append(append(d.buf, `,"value":`...), v.Raw()...)
	}
	d.buf = append(d.buf, "},"...)
}

func (d *differ) value(path string, a, b jsondoc.Value) {
	if bytes.Equal(a.Raw(), b.Raw()) {
		return
	}
	size, operations := len(d.buf), d.operations
	switch {
	case a.Kind() == jsondoc.Object && b.Kind() == jsondoc.Object && !hasEmptyKey(a) && !hasEmptyKey(b):
		d.object(path, a, b)
	case a.Kind() == jsondoc.Array && b.Kind() == jsondoc.Array:
		d.array(path, elements(a), elements(b))
	default:
		d.emit("replace", path, b)
		return
	}
	if d.full() || len(d.buf)-size > len(b.Raw())+len(path)+len(`{"op":"replace","path":"","value":},`) {
		d.buf, d.operations = d.buf[:size], operations
		d.emit("replace", path, b)
	}
}

// hasEmptyKey finds the objects that are replaced whole: some libraries misread a
// path with an empty step.
func hasEmptyKey(object jsondoc.Value) bool { return object.Member("").Exists() }

func elements(list jsondoc.Value) []jsondoc.Value {
	n := 0
	for range list.Elements() {
		n++
	}
	return slices.AppendSeq(make([]jsondoc.Value, 0, n), list.Elements())
}

func (d *differ) object(path string, a, b jsondoc.Value) {
	old := map[string]jsondoc.Value{}
	for key, v := range a.Members() {
		old[key.Text()] = v
	}
	for key, v := range b.Members() {
		if before := old[key.Text()]; d.full() {
			return
		} else if !before.Exists() {
			d.emit("add", path+"/"+jsondoc.EscapePointer(key.Text()), v)
		} else if !bytes.Equal(before.Raw(), v.Raw()) {
			d.value(path+"/"+jsondoc.EscapePointer(key.Text()), before, v)
		}
		delete(old, key.Text())
	}
	for key := range a.Members() {
		if old[key.Text()].Exists() && !d.full() {
			d.emit("remove", path+"/"+jsondoc.EscapePointer(key.Text()), jsondoc.Value{})
		}
	}
}

func (d *differ) array(path string, a, b []jsondoc.Value) {
	for at := 0; len(a)+len(b) > 0 && !d.full(); {
		if len(a) > 0 && len(b) > 0 && bytes.Equal(a[0].Raw(), b[0].Raw()) {
			a, b, at = a[1:], b[1:], at+d.weight(a[0])
			continue
		}
		gone, added := rejoin(a, b)
		d.noteAmong(a[:gone])
		d.stretch(path, at, a[:gone], b[:added])
		a, b, at = a[gone:], b[added:], at+added
	}
}

// stretch turns a run of elements into one that shares none with it. Where one run is
// longer, elements are paired by size, since a large one is likely the same one changed.
func (d *differ) stretch(path string, at int, a, b []jsondoc.Value) {
	if max(len(a)-len(b), len(b)-len(a)) > maxOperations {
		d.operations += maxOperations + 1 // It cannot fit, and pairing would be slow.
	}
	for len(a)+len(b) > 0 && !d.full() {
		switch step := path + "/" + strconv.Itoa(at); {
		case isSurplus(a, b):
			d.emit("remove", step, jsondoc.Value{})
			a = a[1:]
		case isSurplus(b, a):
			d.emit("add", step, b[0])
			b, at = b[1:], at+1
		default:
			d.value(step, a[0], b[0])
			a, b, at = a[1:], b[1:], at+1
		}
	}
}

// isSurplus reports whether the first of run should go without a partner in other.
func isSurplus(run, other []jsondoc.Value) bool {
	if len(run) <= len(other) || len(other) == 0 {
		return len(run) > len(other)
	}
	distance := func(v jsondoc.Value) int {
		n := len(v.Raw()) - len(other[0].Raw())
		return max(n, -n)
	}
	return slices.ContainsFunc(run[1:len(run)-len(other)+1], func(v jsondoc.Value) bool { return distance(v) < distance(run[0]) })
}

var seed = maphash.MakeSeed()

// rejoin returns the nearest place where lists that start differently agree again.
// Its cost is that of the difference, not of the lists.
func rejoin(a, b []jsondoc.Value) (i, j int) {
	inA, inB := map[uint64]int{}, map[uint64]int{}
	for k := 0; k < max(len(a), len(b)) && k <= maxOperations; k++ {
		if k < len(a) {
			h := maphash.Bytes(seed, a[k].Raw())
			if j, ok := inB[h]; ok {
				return k, j
			}
			inA[h] = k
		}
		if k < len(b) {
			h := maphash.Bytes(seed, b[k].Raw())
			if i, ok := inA[h]; ok && i+k > 0 {
				return i, k
			}
			inB[h] = k
		}
	}
	return len(a), len(b)
}
