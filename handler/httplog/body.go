package httplog

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"
	"net/http"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// readBody returns the body of r as UTF-8 without a byte-order mark. On an error it
// also returns what it has read, which counts toward the client's rate.
func readBody(r *http.Request, limit int) ([]byte, error) {
	encoding := strings.ToLower(r.Header.Get("Content-Encoding"))
	switch encoding {
	case "", "identity", "gzip", "x-gzip":
	default:
		return nil, refusal(http.StatusUnsupportedMediaType, "UNSUPPORTED_ENCODING", "The encoding %.40q is not gzip.", encoding)
	}
	// The compressed body has a limit too, since an endless gzip stream may yield no
	// output. That limit allows for the overhead of gzip on text that it cannot shrink.
	sentLimit := max(int64(limit), int64(limit)+int64(limit>>6)+1024)
	if r.ContentLength > sentLimit {
		return nil, tooLarge(limit)
	}
	if r.Body == nil {
		return nil, nil
	}

	body, err := decompress(http.MaxBytesReader(nil, r.Body, sentLimit), int64(limit))
	var exceeded *http.MaxBytesError
	switch {
	case errors.As(err, &exceeded):
		return body, tooLarge(int(min(exceeded.Limit, int64(limit)))) // the server may have a lower limit
	case err != nil:
		return body, &Error{http.StatusBadRequest, "INVALID_BODY", "The body is cut short, or is damaged gzip.", err}
	}
	return toUTF8(body)
}

func tooLarge(limit int) error {
	return refusal(http.StatusRequestEntityTooLarge, "BODY_TOO_LARGE", "The limit is %d bytes after decompression.", limit)
}

// decompress reads src, and decompresses it if it starts like gzip. Content-Encoding
// cannot decide this, because a browser's sendBeacon cannot set headers.
func decompress(src io.Reader, limit int64) ([]byte, error) {
	buffered := bufio.NewReader(src)
	text := io.NopCloser(buffered)
	start, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if string(start) == "\x1f\x8b" {
		if text, err = gzip.NewReader(buffered); err != nil {
			return nil, err
		}
	}
	return io.ReadAll(http.MaxBytesReader(nil, text, limit))
}

func toUTF8(body []byte) ([]byte, error) {
	for mark, order := range map[string]binary.ByteOrder{"\xff\xfe": binary.LittleEndian, "\xfe\xff": binary.BigEndian} {
		if rest, ok := bytes.CutPrefix(body, []byte(mark)); ok && len(rest)%2 == 0 {
			units := make([]uint16, len(rest)/2)
			for i := range units {
				units[i] = order.Uint16(rest[2*i:])
			}
			body = []byte(string(utf16.Decode(units)))
			break
		}
	}
	if !utf8.Valid(body) || bytes.IndexByte(body, 0) >= 0 {
		return body, refusal(http.StatusBadRequest, "INVALID_BODY", "The body is not UTF-8, or UTF-16 with a byte-order mark.")
	}
	return bytes.TrimLeft(body, "\ufeff"), nil
}
