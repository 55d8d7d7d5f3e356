// Package textfile reads text in the forms in which editors and shells save it.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
	"unicode/utf16"
)

// Joined files have a byte-order mark in the middle too.
var plainLines = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "")

// Decode returns a file in UTF-8 or UTF-16 as UTF-8, with no byte-order mark and with "\n" at the end of a line.
func Decode(data []byte) (string, error) {
	text, err := toUTF8(data)
	return plainLines.Replace(text), err
}

// toUTF8 knows UTF-16 by its byte-order mark, or by the zero half of the first character.
func toUTF8(data []byte) (string, error) {
	var order binary.ByteOrder
	switch {
	case len(data) < 2:
		return string(data), nil
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")) || data[0] == 0 && data[1] == 0:
		return "", errors.New("this is neither UTF-8 nor UTF-16 text; save it as UTF-8")
	case data[0] == 0xff && data[1] == 0xfe || data[1] == 0:
		order = binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff || data[0] == 0:
		order = binary.BigEndian
	default:
		return string(data), nil
	}
	if len(data)%2 != 0 {
		return "", errors.New("this starts as UTF-16 but ends in half a character; save it again, as UTF-8")
	}
	codes := make([]uint16, len(data)/2)
	for i := range codes {
		codes[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(codes)), nil
}
