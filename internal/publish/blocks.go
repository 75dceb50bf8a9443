package publish

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"
	"sort"

	"github.com/cdni-fci/fci/internal/ipset"
)

// A blockTree has the fewest CIDRs of each group, every one after those that hold
// it. A group covers a prefix exactly when one of its blocks does, so inheritance
// from the nearest block is exact for prefixes as well as for addresses.
type blockTree []block

type block struct {
	netip.Prefix
	group  int32
	parent int32 // the nearest earlier block that holds this one, or -1
	size   int   // of its group and those of its parents
}

func comparePrefixes(a, b netip.Prefix) int {
	return cmp.Or(a.Addr().Compare(b.Addr()), a.Bits()-b.Bits())
}

func newBlockTree(groups []ipset.Set, sizeOf func(group int32) int) blockTree {
	var tree blockTree
	for group, addresses := range groups {
		for p := range addresses.Prefixes() {
			tree = append(tree, block{Prefix: p, group: int32(group)})
		}
	}
	slices.SortFunc(tree, func(a, b block) int { return cmp.Or(comparePrefixes(a.Prefix, b.Prefix), int(a.group-b.group)) })
	for i := range tree {
		tree[i].parent = tree.holder(i-1, tree[i].Prefix)
		tree[i].size = tree.sizeAt(tree[i].parent) + sizeOf(tree[i].group)
	}
	return tree
}

// holder returns the nearest of block i and its parents that holds p, or -1. Block i
// must not sort after p.
func (t blockTree) holder(i int, p netip.Prefix) int32 {
	for i >= 0 && !t[i].Contains(p.Addr()) {
		i = int(t[i].parent)
	}
	return int32(i)
}

// after returns the index of the first block that sorts after p.
func (t blockTree) after(p netip.Prefix) int {
	return sort.Search(len(t), func(i int) bool { return comparePrefixes(t[i].Prefix, p) > 0 })
}

// nearest returns the smallest block that covers all of p, or -1.
func (t blockTree) nearest(p netip.Prefix) int32 { return t.holder(t.after(p)-1, p) }

func (t blockTree) sizeAt(i int32) int {
	if i < 0 {
		return 0
	}
	return t[i].size
}

// groupsAt yields the groups of a block and of its parents.
func (t blockTree) groupsAt(i int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for at := i; at >= 0 && yield(t[at].group); {
			at = t[at].parent
		}
	}
}

// inside yields the blocks that are smaller than p and lie in it, each once.
func (t blockTree) inside(p netip.Prefix) iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		for i := t.after(p); i < len(t) && p.Contains(t[i].Addr()); i++ {
			if (i == 0 || t[i].Prefix != t[i-1].Prefix) && !yield(t[i].Prefix) {
				return
			}
		}
	}
}
