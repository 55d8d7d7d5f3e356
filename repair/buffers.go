package repair

import "math/bits"

// pool recycles the buffers of datagrams, in sizes that are powers of two.
type pool struct {
	free  [17][][]byte // by the logarithm of the capacity, up to maxSize
	spare int          // bytes in free
}

// maxSpare is what a full window can occupy.
const maxSpare = 2 * windowBytes

func sizeClass(size int) int { return bits.Len(uint(max(size, 64) - 1)) }

// get returns an empty buffer with room for size bytes.
func (p *pool) get(size int) []byte {
	class := sizeClass(size)
	free := p.free[class]
	if len(free) == 0 {
		return make([]byte, 0, 1<<class)
	}
	b := free[len(free)-1]
	free[len(free)-1] = nil
	p.free[class] = free[:len(free)-1]
	p.spare -= cap(b)
	return b
}

func (p *pool) put(b []byte) {
	if b == nil || p.spare+cap(b) > maxSpare {
		return
	}
	class := sizeClass(cap(b))
	p.free[class] = append(p.free[class], b[:0])
	p.spare += cap(b)
}

// batch is the frames that leave together, back to back in one buffer.
type batch struct {
	frames [][]byte
	buf    []byte
	// endsInStatus means that the last frame is a status.
	endsInStatus bool
}

func (b *batch) reset() { *b = batch{frames: b.frames[:0], buf: b.buf[:0]} }

// add takes b.buf with one more frame appended.
func (b *batch) add(longer []byte) {
	b.frames = append(b.frames, longer[len(b.buf):])
	b.buf = longer
}
