package rope

// A Ledger measures some ropes together, counting a piece once however many have it. The
// zero Ledger is empty. It is not safe for concurrent use.
type Ledger struct {
	holders map[*Piece]int
	bytes   int
}

// Bytes returns the memory that the ropes take.
func (l *Ledger) Bytes() int { return l.bytes }

// Add counts r.
func (l *Ledger) Add(r Rope) {
	if l.holders == nil {
		l.holders = map[*Piece]int{}
	}
	for _, piece := range r {
		l.holders[piece]++
		if l.holders[piece] == 1 {
			l.bytes += cap(piece.Text)
		}
	}
}

// Remove undoes [Ledger.Add].
func (l *Ledger) Remove(r Rope) {
	for _, piece := range r {
		l.holders[piece]--
		if l.holders[piece] == 0 {
			delete(l.holders, piece)
			l.bytes -= cap(piece.Text)
		}
	}
}
