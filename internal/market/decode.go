package market

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"time"
)

// Element is one object of a message, or the reason why it cannot be used.
type Element[T any] struct {
	Value T
	Raw   []byte
	Err   error
}

// Elements reads a message that holds one JSON object or an array of them. A bad element does not hide the others.
func Elements[T any](message []byte, decode func([]byte) (T, error)) iter.Seq[Element[T]] {
	return func(yield func(Element[T]) bool) {
		message = bytes.TrimSpace(bytes.TrimPrefix(message, []byte("\uFEFF")))
		raws := []json.RawMessage{message}
		if bytes.HasPrefix(message, []byte("[")) {
			raws = nil
			if err := json.Unmarshal(message, &raws); err != nil {
				yield(Element[T]{Raw: message, Err: explainJSON(err)})
				return
			}
		}
		for _, raw := range raws {
			value, err := decode(raw)
			if !yield(Element[T]{Value: value, Raw: raw, Err: err}) {
				return
			}
		}
	}
}

// DecodeObject reads a JSON object into a T, with errors in a publisher's terms. Unknown keys are ignored.
func DecodeObject[T any](data []byte) (T, error) {
	var value T
	if err := json.Unmarshal(data, &value); err != nil {
		return value, explainJSON(err)
	}
	return value, nil
}

// DecodeTick reads and checks one tick.
func DecodeTick(data []byte) (Tick, error) {
	tick, err := DecodeObject[Tick](data)
	if err != nil {
		return Tick{}, err
	}
	return tick, tick.Check()
}

// DecodeFact reads and checks one fact. A missing value is an error, not zero.
func DecodeFact(data []byte) (Fact, error) {
	wire, err := DecodeObject[struct {
		Fact
		Value *float64 `json:"value"`
	}](data)
	switch {
	case err != nil:
		return Fact{}, err
	case wire.Value != nil:
		wire.Fact.Value = *wire.Value
	case wire.Field != Exit:
		return Fact{}, errors.New(`a fact needs a "value"`)
	}
	return wire.Fact, wire.Check()
}

func explainJSON(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if wrong.Field == "" {
			return fmt.Errorf("expected a JSON object, not a %s", wrong.Value)
		}
		return fmt.Errorf("%q cannot be a JSON %s", wrong.Field, wrong.Value)
	}
	if wrong, ok := errors.AsType[*time.ParseError](err); ok {
		return fmt.Errorf("the time %q is not of the form 2024-03-01T15:59:58-05:00", wrong.Value)
	}
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("not JSON: %w", err)
	}
	return err
}
