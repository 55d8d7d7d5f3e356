package keyexchange

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestStreamArrivesWholeOverABadPath(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		want := make([]byte, 1+random.IntN(maxToClient))
		for i := range want {
			want[i] = byte(random.Uint32())
		}
		server, client := NewStream(true), NewStream(false)
		if err := server.Write(want); err != nil {
			t.Fatal(err)
		}
		carry := func(from, to *Stream) (bytes int) {
			var flight [][]byte
			room := 128 + random.IntN(1100)
			for f, ok := from.Next(room); ok; f, ok = from.Next(room) {
				bytes += len(f.Data)
				flight = append(flight, slices.Repeat([][]byte{f.Append(nil)}, random.IntN(3))...)
			}
			random.Shuffle(len(flight), func(i, j int) { flight[i], flight[j] = flight[j], flight[i] })
			for _, b := range flight {
				f, _ := ParseFragment(b)
				if _, err := to.Receive(f); err != nil {
					t.Fatal(err)
				}
			}
			return bytes
		}
		var got []byte
		for rounds := 0; server.Unacknowledged(); rounds++ {
			if burst := carry(&server, &client); burst > 8<<10 || rounds > 1000 {
				t.Fatalf("seed %d: %d bytes in round %d", seed, burst, rounds)
			}
			carry(&client, &server)
			got = append(got, client.TakeInput()...)
			server.Resend()
		}
		if !bytes.Equal(got, want) {
			t.Fatalf("seed %d: the %d bytes that arrived are not the %d that were sent", seed, len(got), len(want))
		}
	}
}

func TestStreamRefusesAHandshakeThatIsTooLong(t *testing.T) {
	server, client := NewStream(true), NewStream(false)
	_, err := server.Receive(Fragment{Offset: 16 << 10, Data: []byte{1}})
	if err == nil || client.Write(make([]byte, 16<<10)) != nil || client.Write([]byte{1}) == nil {
		t.Error("the limit is not 16 KiB")
	}
}

// FuzzStream takes fragments, each after a byte that gives its length.
func FuzzStream(f *testing.F) {
	f.Add([]byte{7, 0x80, 0, 0, 0, 2, 'c', 'd', 8, 0x80, 0, 9, 0, 0, 'a', 'b', 'c'})
	f.Fuzz(func(t *testing.T, input []byte) {
		s, received := NewStream(true), 0
		_ = s.Write(make([]byte, 10_000))
		for len(input) > 0 {
			b := input[1:min(1+int(input[0]), len(input))]
			input = input[1+len(b):]
			fragment, ok := ParseFragment(b)
			if !ok {
				continue
			}
			if !bytes.Equal(fragment.Append(nil), b) {
				t.Fatalf("%x encodes as %x", b, fragment.Append(nil))
			}
			_, _ = s.Receive(fragment)
			received += len(s.TakeInput())
			if answer, ok := s.Next(1000); ok && answer.Received != received || received > maxToServer || len(s.ahead) > maxAhead {
				t.Fatalf("acknowledged %d of %d bytes, and holds %d fragments", answer.Received, received, len(s.ahead))
			}
		}
	})
}
