package text

import (
	"bytes"
	"unicode"
	"unicode/utf8"
)

// Blanks is the delimiter that stands for any run of white space.
const Blanks = ' '

// Rows splits lines into trimmed fields. Unlike encoding/csv, it splits at runs
// of blanks, allows blanks around quotes, and does not allocate for each row.
type Rows struct {
	*Lines
	Delimiter byte

	fields [][]byte
	ends   []int
	buf    []byte
}

// maxFields is far above the modes of a tensor, since a table may have columns
// that are not used.
const maxFields = 1 << 20

// Fields splits the current line, and those that a quoted field runs on to. It
// leaves out empty fields at the end, so a blank row has none. The next call
// overwrites the result.
func (r *Rows) Fields() ([][]byte, error) {
	r.buf, r.ends, r.fields = r.buf[:0], r.ends[:0], r.fields[:0]
	for rest, more := r.line, true; more; {
		if len(r.ends) == maxFields {
			return nil, r.Errorf("there are more than %d fields, which is the limit", maxFields)
		}
		if rest = r.skipBlanks(rest); len(rest) > 0 && rest[0] == '"' {
			var err error
			if rest, err = r.quoted(rest[1:]); err != nil {
				return nil, err
			}
		}
		var field []byte
		field, rest, more = r.cut(rest)
		r.buf = append(r.buf, field...)
		r.ends = append(r.ends, len(r.buf))
	}
	start := 0
	for _, end := range r.ends {
		r.fields = append(r.fields, trim(r.buf[start:end]))
		start = end
	}
	for len(r.fields) > 0 && len(r.fields[len(r.fields)-1]) == 0 {
		r.fields = r.fields[:len(r.fields)-1]
	}
	return r.fields, nil
}

// Width returns the number of fields that were last split, with the empty ones
// at the end.
func (r *Rows) Width() int { return len(r.ends) }

func (r *Rows) skipBlanks(s []byte) []byte {
	if r.Delimiter == Blanks {
		return bytes.TrimLeftFunc(s, unicode.IsSpace)
	}
	for len(s) > 0 && s[0] == ' ' {
		s = s[1:]
	}
	return s
}

func (r *Rows) cut(s []byte) (field, rest []byte, found bool) {
	if r.Delimiter != Blanks {
		if i := bytes.IndexByte(s, r.Delimiter); i >= 0 {
			return s[:i], s[i+1:], true
		}
	} else if i := bytes.IndexFunc(s, unicode.IsSpace); i >= 0 {
		rest = r.skipBlanks(s[i:])
		return s[:i], rest, len(rest) > 0
	}
	return s, nil, false
}

// quoted adds to buf what comes before the closing quote, and returns the rest.
func (r *Rows) quoted(s []byte) ([]byte, error) {
	for opened := r.Number; ; {
		inside, after, closed := bytes.Cut(s, []byte{'"'})
		r.buf = append(r.buf, inside...)
		switch {
		case closed && len(after) > 0 && after[0] == '"':
			r.buf, s = append(r.buf, '"'), after[1:]
		case closed && (opened == r.Number || r.endsField(after)):
			return after, nil
		case !closed && len(r.buf) <= MaxLine && r.Next():
			r.buf, s = append(r.buf, '\n'), r.line
		case r.Err() != nil:
			return nil, r.Err()
		default:
			r.Number = opened
			return nil, r.Errorf("a quote is not closed")
		}
	}
}

func (r *Rows) endsField(s []byte) bool {
	field, _, _ := r.cut(s)
	return len(trim(field)) == 0
}

func trim(s []byte) []byte {
	if len(s) > 0 && ' ' < s[0] && s[0] < utf8.RuneSelf && ' ' < s[len(s)-1] && s[len(s)-1] < utf8.RuneSelf {
		return s
	}
	return bytes.TrimFunc(s, func(c rune) bool { return unicode.IsSpace(c) || c == '\u200b' || c == '\ufeff' })
}

// IsComment reports whether a line starts with # or %.
func IsComment(line []byte) bool {
	line = trim(line)
	return len(line) > 0 && (line[0] == '#' || line[0] == '%')
}
