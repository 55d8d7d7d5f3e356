package engine

import (
	"iter"
	"slices"

	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/packet"
)

// Batch collects outgoing packets back to back, in runs that segmentation
// offload can send as they are. Several connections may write to one in turn.
type Batch struct {
	// Limit is the length of Buf at which a connection stops adding data.
	// Control packets pass it.
	Limit int
	Buf   []byte
	Runs  []Run
	open  *Path // of the last run, if that can take more
}

// Run is packets of one connection that have one length, but for a shorter last one.
type Run struct {
	Start, End int
	Segment    int
	ECN        packet.ECN
	Path       Path
	// Owner is nil if no connection of an Endpoint sent them.
	Owner Owner
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() {
	clear(b.Runs)
	b.Buf, b.Runs, b.open = b.Buf[:0], b.Runs[:0], nil
}

// Full reports whether the batch has reached its Limit.
func (b *Batch) Full() bool { return len(b.Buf) >= b.Limit }

// Packets yields the packets of one run.
func (b *Batch) Packets(r Run) iter.Seq[[]byte] { return slices.Chunk(b.Buf[r.Start:r.End], r.Segment) }

// addRefusal encodes a Reset that belongs to no connection, as a run of its own. It is
// never sealed: a stranger chooses its sequence number, and so would choose the nonce.
func (b *Batch) addRefusal(path Path, reset packet.Packet) {
	_ = b.add(nil, &path, &reset, packet.NotECT, nil) // a Refusal always encodes
	b.open = nil
}

// add encodes a packet, sealed if there are keys. It joins the last run if that was given the same pointer for path.
func (b *Batch) add(owner Owner, path *Path, p *packet.Packet, ecn packet.ECN, keys *seal.Keys) (err error) {
	start := len(b.Buf)
	if keys == nil {
		b.Buf, err = p.Append(b.Buf)
	} else {
		b.Buf, err = keys.Append(b.Buf, p)
	}
	if err != nil {
		return err
	}
	end := len(b.Buf)
	if path == b.open {
		if r := &b.Runs[len(b.Runs)-1]; r.ECN == ecn && end-start <= r.Segment {
			r.End = end
			if end-start < r.Segment {
				b.open = nil
			}
			return nil
		}
	}
	b.Runs, b.open = append(b.Runs, Run{start, end, end - start, ecn, *path, owner}), path
	return nil
}
