// Package ring is a first-in, first-out queue whose items keep their numbers.
package ring

// Ring holds the items numbered from Head up to Tail. It grows as needed; its
// users bound it. The zero Ring is empty.
type Ring[N ~uint64, T any] struct {
	items      []T // a power of two of them
	Head, Tail N
}

// Len returns the number of items.
func (r *Ring[N, T]) Len() int { return int(r.Tail - r.Head) }

// At returns item n, which is valid until the next Push.
func (r *Ring[N, T]) At(n N) *T { return &r.items[n&N(len(r.items)-1)] }

// Push adds an item with the number Tail.
func (r *Ring[N, T]) Push(item T) {
	if r.Len() == len(r.items) {
		old := *r
		r.items = make([]T, max(16, 2*len(old.items)))
		for n := r.Head; n < r.Tail; n++ {
			*r.At(n) = *old.At(n)
		}
	}
	*r.At(r.Tail) = item
	r.Tail++
}

// Pop removes the item with the number Head. The ring must not be empty.
func (r *Ring[N, T]) Pop() (item T) {
	item, *r.At(r.Head) = *r.At(r.Head), item
	r.Head++
	return item
}
