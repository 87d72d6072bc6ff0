package ship

import (
	"bytes"
	"cmp"
	"fmt"
	"mime"
	"mime/quotedprintable"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/line"
)

// digestLimits are the limits on the text of one mail.
type digestLimits struct{ maxRecords, maxBytes int }

// abridge returns the text for lines. If they exceed the limits it leaves out the
// middle, since the first lines show how a problem began and the last how it ended.
func (d digestLimits) abridge(lines [][]byte) (text []byte, leftOut line.Range) {
	head, tail, size := 0, len(lines), 0 // lines[head:tail] are left out
	for kept := 0; head < tail && kept < d.maxRecords; kept++ {
		fromEnd := kept%2 == 0
		next := lines[head]
		if fromEnd {
			next = lines[tail-1]
		}
		if size += len(next); size > d.maxBytes && kept > 0 {
			break
		}
		if fromEnd {
			tail--
		} else {
			head++
		}
	}
	text = bytes.Join(lines[:head], nil)
	if head < tail {
		text = fmt.Appendf(text, "\n[%s left out]\n\n", records(tail-head))
	}
	return append(text, bytes.Join(lines[tail:], nil)...), line.Range{From: head, To: tail}
}

func records(n int) string {
	if n == 1 {
		return "1 log record"
	}
	return fmt.Sprintf("%d log records", n)
}

// compose returns the message for the text of n records. Nothing that was logged
// goes into a header.
func (m *mailSender) compose(text []byte, n int, now time.Time) []byte {
	var to []string
	for _, a := range m.to {
		to = append(to, a.String())
	}
	program := "a program"
	if len(os.Args) > 0 {
		program = filepath.Base(os.Args[0])
	}
	subject := fmt.Sprintf("%s (%s)", cmp.Or(m.subject, program+" on "+m.hostname), records(n))

	var b bytes.Buffer // writes to it cannot fail
	for _, field := range [][2]string{
		{"From", m.from.String()},
		{"To", strings.Join(to, ",\r\n ")},
		{"Subject", strings.ReplaceAll(mime.QEncoding.Encode("utf-8", subject), "?= =?", "?=\r\n =?")},
		{"Date", now.Format(time.RFC1123Z)},
		{"Message-ID", "<" + newUUID() + "@" + m.hostname + ">"},
		{"Auto-Submitted", "auto-generated"},
		{"MIME-Version", "1.0"},
		{"Content-Type", "text/plain; charset=utf-8"},
		{"Content-Transfer-Encoding", "quoted-printable"},
	} {
		b.WriteString(field[0] + ": " + field[1] + "\r\n")
	}
	b.WriteString("\r\n")
	w := quotedprintable.NewWriter(&b)
	_, _ = w.Write(text)
	_ = w.Close()
	return b.Bytes()
}
