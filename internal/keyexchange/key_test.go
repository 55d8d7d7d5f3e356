package keyexchange

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/internal/seal/sealtest"
)

func TestSharedKeyMatchesTheVectors(t *testing.T) {
	text, name := sealtest.Text(t, "key text"), sealtest.Text(t, "server name")
	k, err := ParseKey(text)
	if err != nil {
		t.Fatal(err)
	}
	if secret := k.secret.Value(); !bytes.Equal([]byte(secret), sealtest.Bytes(t, "shared key")) || k.Text() != text {
		t.Errorf("read as %x, and written as %s", secret, k.Text())
	}
	if want := "key " + sealtest.Text(t, "fingerprint"); k.String() != want {
		t.Errorf("got %v, want %s", k, want)
	}
	if got := keyNamed([]Key{NewKey(), k, NewKey()}, name, 0xba9876543210); got != k {
		t.Errorf("%s names %v", name, got)
	}
	for _, role := range []string{"client", "server"} {
		if !ed25519.PublicKey(sealtest.Bytes(t, role+" public key")).Equal(k.signer(role).Public()) {
			t.Errorf("the %s has another public key", role)
		}
	}
}

func TestEverySlipInAKeyIsNamedAsDamage(t *testing.T) {
	text := sealtest.Text(t, "key text")
	for i := range len(text) {
		slips := []string{text[:i] + text[i+1:], text[:i] + text[i:i+1] + text[i:], text[:max(i, 1)]}
		if i > 0 {
			slips = append(slips, text[:i-1]+text[i:i+1]+text[i-1:i]+text[i+1:])
		}
		for _, c := range "abcdefghijklmnopqrstuvwxyz0123456789_-=é" {
			slips = append(slips, text[:i]+string(c)+text[i+1:])
		}
		for _, slip := range slips {
			if _, err := ParseKey(slip); slip != text && (err == nil || !strings.Contains(err.Error(), "damaged")) {
				t.Errorf("%s: %v", slip, err)
			}
		}
	}
}

func TestPrintingAKeyShowsNoSecret(t *testing.T) {
	k, _ := ParseKey(sealtest.Text(t, "key text")) // whose bytes count up from zero
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
		got := fmt.Sprintf(verb+verb+verb, k, Credentials{Keys: []Key{k}}, struct{ unexported Key }{k})
		for _, secret := range []string{"dccpkey", "1 2 3", "0x1, 0x2", "010203", "\x01\x02", `\x01\x02`} {
			if strings.Contains(got, secret) {
				t.Errorf("%s gives %q", verb, got)
			}
		}
	}
}

func FuzzParseKey(f *testing.F) {
	text := sealtest.Text(f, "key text")
	f.Add(text)
	f.Add(" " + strings.ToUpper(text[:30]) + "\u200b\r\n" + text[30:])
	f.Add("dccpkey2_" + text[9:])
	f.Fuzz(func(t *testing.T, text string) {
		k, err := ParseKey(text)
		if again, _ := ParseKey(k.Text()); again != k || (err == nil) == (k == Key{}) {
			t.Errorf("read %v with error %v, and then %v", k, err, again)
		}
	})
}
