package dev.memlend.operator.http;

import static java.nio.charset.StandardCharsets.UTF_8;

/** A status and a whole body. */
public final class Response {
  private final int status;
  private final String contentType;
  private final byte[] body;

  private Response(int status, String contentType, byte[] body) {
    this.status = status;
    this.contentType = contentType;
    this.body = body;
  }

  public static Response json(byte[] body) {
    return new Response(200, "application/json", body);
  }

  public static Response noContent() {
    return new Response(204, "text/plain", new byte[0]);
  }

  static Response error(int status, String message) {
    return new Response(status, "text/plain; charset=utf-8", (message + "\n").getBytes(UTF_8));
  }

  public int status() {
    return status;
  }

  String contentType() {
    return contentType;
  }

  public byte[] body() {
    return body;
  }
}
