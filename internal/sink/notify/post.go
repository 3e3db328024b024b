package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"tailwatch/internal/sink"
)

var client = &http.Client{
	Timeout: 15 * time.Second,
	// Following a redirect would turn the POST into a GET, and lose the alert without an error.
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// post sends JSON. Its errors never hold the address, which may be a secret. Only a refusal of the content is final:
// a wrong address or credential can be mended, and the page should then still go out.
func post[T any](ctx context.Context, address string, payload T) error {
	body, err := json.Marshal(payload)
	if err != nil {
		return sink.Rejection{Err: err}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return errors.New("the address is not a valid URL")
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	if err != nil {
		if failure, ok := errors.AsType[*url.Error](err); ok {
			return failure.Err
		}
		return err
	}
	defer response.Body.Close()
	_, _ = io.Copy(io.Discard, io.LimitReader(response.Body, 1<<16)) // lets the connection be used again
	if response.StatusCode/100 == 2 {
		return nil
	}
	err = fmt.Errorf("the server answered %s", response.Status)
	switch response.StatusCode {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return sink.Rejection{Err: err}
	}
	return sink.Throttle(err, response.Header.Get("Retry-After"))
}
