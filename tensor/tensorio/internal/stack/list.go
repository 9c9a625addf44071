package stack

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// clutter is what file managers leave in a folder, beside the hidden files.
var clutter = []string{"thumbs.db", "desktop.ini", "__macosx"}

// aboutData matches the names of files that describe the data beside them.
var aboutData = regexp.MustCompile(`(?i)^_?(read_?me[^.]*|licen[cs]e|notes|changelog|citation)(\.(txt|rst|cff))?$|\.(md|pdf|rtf|docx?|html?|png|jpe?g)$`)

// List returns the paths with each folder replaced by its files, in the order of
// their names. It leaves out hidden files, and with a warning inner folders, documents and pictures.
func List(paths []string) (files, warnings []string, err error) {
	var skipped []string
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			files = append(files, path) // reading it will tell of the error
			continue
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			return nil, nil, err
		}
		var found []string
		for _, entry := range entries {
			name := entry.Name()
			if strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || slices.Contains(clutter, strings.ToLower(name)) {
				continue
			}
			// Opening a pipe would wait for ever.
			file := filepath.Join(path, name)
			if info, err := os.Stat(file); err == nil && !info.Mode().IsRegular() || aboutData.MatchString(name) {
				skipped = append(skipped, file)
			} else {
				found = append(found, file)
			}
		}
		if len(found) == 0 {
			return nil, nil, fmt.Errorf("the folder %s holds no files of data", path)
		}
		order, _ := label.Order(Names(found))
		for _, i := range order {
			files = append(files, found[i])
		}
	}
	seen := map[string]bool{}
	for _, file := range files {
		if seen[filepath.Clean(file)] {
			return nil, nil, fmt.Errorf("%s is given twice", file)
		}
		seen[filepath.Clean(file)] = true
	}
	if len(skipped) > 0 {
		warnings = []string{"left out what is not a file of data: " + load.Join(skipped, strconv.Quote)}
	}
	return files, warnings, nil
}

// Names returns a label for each file: its name without the extension or, if those
// do not differ, its whole name or its path.
func Names(files []string) []string {
	names := make([]string, len(files))
	for _, shorten := range []func(string) string{stem, filepath.Base, filepath.Clean} {
		seen := map[string]bool{}
		for i, file := range files {
			names[i] = label.Tidy([]byte(strings.ToValidUTF8(shorten(file), "\ufffd")))
			seen[names[i]] = true
		}
		if len(seen) == len(files) && !seen[""] {
			break
		}
	}
	return names
}

func stem(file string) string {
	name := strings.TrimSuffix(filepath.Base(file), ".gz")
	if ext := filepath.Ext(name); strings.ContainsFunc(ext, unicode.IsLetter) { // 0.5 has none
		return strings.TrimSuffix(name, ext)
	}
	return name
}
