package dev.memlend.operator.http;

import static java.nio.charset.StandardCharsets.UTF_8;

/** A status and a whole body. */
@SuppressWarnings("ArrayRecordComponent") // Written once, and never compared.
public record Response(int status, String contentType, byte[] body) {
  public static Response json(byte[] body) {
    return new Response(200, "application/json", body);
  }

  public static Response noContent() {
    return new Response(204, "text/plain", new byte[0]);
  }

  public static Response text(int status, String line) {
    return new Response(status, "text/plain; charset=utf-8", (line + "\n").getBytes(UTF_8));
  }
}
