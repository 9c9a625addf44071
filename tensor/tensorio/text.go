package tensorio

import "errors"

func readText(source, Options, *share) (*File, error) {
	return nil, errors.New("the format is unknown")
}
