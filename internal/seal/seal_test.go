package seal

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"testing"

	"github.com/dccpgo/dccp-go/internal/seal/sealtest"
	"github.com/dccpgo/dccp-go/packet"
)

func TestExpandLabelGivesTheSampleOfRFC9001(t *testing.T) {
	secret, _ := hex.DecodeString("9ac312a7f877468ebe69422748ad00a15443f18203a07d6060f688f30f21632b") // appendix A.5
	for label, want := range map[string]string{
		"quic iv": "e0459b3474bdd0e44a41c144",
		"quic ku": "1223504755036d556342ee9361d253421a826c9ecdf3c7148684b36b714881f9",
	} {
		if got := hex.EncodeToString(expandLabel(secret, label, len(want)/2)); got != want {
			t.Errorf("%s: got %s, want %s", label, got, want)
		}
	}
}

// pair returns two ends, of which the first sends with the secret of the vectors.
func pair(t testing.TB, updateAfter uint64) (a, b *Keys) {
	limits, secret := DefaultLimits(), Secret(sealtest.Bytes(t, "secret 0"))
	limits.UpdateAfter = updateAfter
	return New(&Secrets{Send: secret, Receive: Secret{1}}, limits), New(&Secrets{Send: Secret{1}, Receive: secret}, limits)
}

func open(k *Keys, wire []byte) (data []byte, err error) {
	var p packet.Packet
	wire = slices.Clone(wire)
	if err := p.Parse(wire); err != nil {
		return nil, err
	}
	err = k.Open(wire, &p)
	return p.Payload, err
}

func sealed(t testing.TB, k *Keys, seq packet.Seq) []byte {
	t.Helper()
	wire, err := k.Append(nil, &packet.Packet{Type: packet.TypeData, Seq: seq, Payload: []byte("data")})
	if err != nil {
		t.Fatal(err)
	}
	return wire
}

func wantOpen(t *testing.T, k *Keys, wire []byte, want error) {
	t.Helper()
	if _, err := open(k, wire); !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
}

func TestPacketsMatchTheVectors(t *testing.T) {
	a, b := pair(t, 1)
	for _, names := range [][2]string{{"plain Data", "sealed by key 0"}, {"plain Ack", "sealed by key 1"}} {
		var p packet.Packet
		if err := p.Parse(sealtest.Bytes(t, names[0])); err != nil {
			t.Fatal(err)
		}
		want := sealtest.Bytes(t, names[1])
		if got, err := a.Append([]byte("earlier"), &p); err != nil || !bytes.Equal(got[len("earlier"):], want) {
			t.Errorf("%s: got %x and %v, want %x", names[1], got, err, want)
		}
		if data, err := open(b, want); err != nil || !bytes.Equal(data, p.Payload) {
			t.Errorf("%s: opened as %q with %v", names[1], data, err)
		}
		a.UpdateIfDue(p.Seq)
	}
}

func TestNumberIsNeverSealedTwice(t *testing.T) {
	a, _ := pair(t, 1)
	sealed(t, a, packet.MaxSeq)
	a.UpdateIfDue(packet.MaxSeq)
	for _, seq := range []packet.Seq{packet.MaxSeq, packet.MaxSeq - 1} {
		if b, err := a.Append(nil, &packet.Packet{Seq: seq}); err == nil || len(b) > 0 {
			t.Errorf("sealed %d after %d", seq, packet.MaxSeq)
		}
	}
	sealed(t, a, 0)
}

func TestUpdateWaitsUntilThePeerHasTheKey(t *testing.T) {
	a, b := pair(t, 2)
	phaseAfter := func(acknowledged, seq packet.Seq) byte {
		a.UpdateIfDue(acknowledged)
		wire := sealed(t, a, seq)
		wantOpen(t, b, wire, nil)
		return wire[16]
	}
	got := []byte{
		phaseAfter(9, 10), phaseAfter(10, 11), // not due
		phaseAfter(9, 12),                      // not acknowledged
		phaseAfter(10, 13), phaseAfter(13, 14), // updated
		phaseAfter(13, 15), // the peer has not followed
	}
	answer := sealed(t, b, 500)
	wantOpen(t, a, answer, nil)
	got = append(got, answer[16], phaseAfter(12, 16), phaseAfter(13, 17))
	if want := []byte{0, 0, 0, 1, 1, 1, 1, 1, 0}; !bytes.Equal(got, want) {
		t.Errorf("got phases %v, want %v", got, want)
	}
}

func TestOldKeyOpensOnlyOlderPackets(t *testing.T) {
	a, b := pair(t, 1)
	stale, _ := pair(t, 1)
	late := sealed(t, a, 10)
	a.UpdateIfDue(10)
	wantOpen(t, b, sealed(t, a, 11), nil)
	wantOpen(t, b, sealed(t, a, 13), nil)
	wantOpen(t, b, sealed(t, stale, 12), ErrNotAuthentic) // RFC 9001 5.5
	wantOpen(t, b, sealed(t, stale, 14), ErrNotAuthentic)
	wantOpen(t, b, late, nil)
	b.DiscardPrevious()
	wantOpen(t, b, late, ErrNotAuthentic)
}

func FuzzOpen(f *testing.F) {
	genuine := [][]byte{sealtest.Bytes(f, "sealed by key 0"), sealtest.Bytes(f, "sealed by key 1")}
	f.Add(genuine[0])
	f.Add(genuine[1])
	f.Add(sealtest.Bytes(f, "plain Ack"))
	_, fresh := pair(f, 1)
	f.Fuzz(func(t *testing.T, wire []byte) {
		b := *fresh
		if _, err := open(&b, wire); err != nil {
			wantOpen(t, &b, genuine[0], nil)
			return
		}
		sameButForNAT := func(g []byte) bool { return bytes.Equal(g[4:6], wire[4:6]) && bytes.Equal(g[8:], wire[8:]) }
		if !slices.ContainsFunc(genuine, sameButForNAT) {
			t.Errorf("opened %x", wire)
		}
	})
}

func BenchmarkSealAndOpen(b *testing.B) {
	from, to := pair(b, 1<<62)
	from.limits.Confidentiality = 1 << 62
	p, wire := packet.Packet{Type: packet.TypeData, Payload: make([]byte, 1200)}, make([]byte, 0, 1500)
	var got packet.Packet
	b.ReportAllocs()
	b.SetBytes(int64(len(p.Payload)))
	for b.Loop() {
		p.Seq++
		wire, _ = from.Append(wire[:0], &p)
		if got.Parse(wire) != nil || to.Open(wire, &got) != nil {
			b.Fatal("it did not open")
		}
	}
}
