package dev.memlend.operator.http;

import static java.util.Objects.requireNonNull;

/** Ends a request with an error status. The caller reads the message. */
public final class HttpException extends Exception {
  private static final long serialVersionUID = 1;

  private final int status;

  public HttpException(int status, String message) {
    super(message, null, false, false);
    this.status = status;
  }

  public int status() {
    return status;
  }

  Response toResponse() {
    return Response.text(status, requireNonNull(getMessage()));
  }
}
