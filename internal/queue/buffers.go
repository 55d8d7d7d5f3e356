package queue

// Buffers returns room for a batch of n datagrams, of size bytes each.
func Buffers(n, size int) [][]byte {
	bufs := make([][]byte, n)
	for i := range bufs {
		bufs[i] = make([]byte, size)
	}
	return bufs
}
