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

// ring holds the items numbered from head up to tail. It grows as needed; its
// users bound it.
type ring[T any] struct {
	items      []T // a power of two of them
	head, tail seq
}

func (r *ring[T]) len() int { return int(r.tail - r.head) }

func (r *ring[T]) at(n seq) *T { return &r.items[n&seq(len(r.items)-1)] }

func (r *ring[T]) push(item T) {
	if r.len() == len(r.items) {
		old := *r
		r.items = make([]T, max(16, 2*len(old.items)))
		for n := r.head; n < r.tail; n++ {
			*r.at(n) = *old.at(n)
		}
	}
	*r.at(r.tail) = item
	r.tail++
}

func (r *ring[T]) pop() (item T) {
	item, *r.at(r.head) = *r.at(r.head), item
	r.head++
	return item
}

// batch is the frames that leave together, back to back in one buffer.
type batch struct {
	frames [][]byte
	buf    []byte
}

func (b *batch) reset() { b.frames, b.buf = b.frames[:0], b.buf[:0] }

// add takes b.buf with one more frame appended.
func (b *batch) add(longer []byte) {
	b.frames = append(b.frames, longer[len(b.buf):])
	b.buf = longer
}
