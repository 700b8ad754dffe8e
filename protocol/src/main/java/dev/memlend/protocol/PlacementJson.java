package dev.memlend.protocol;

import dev.memlend.protocol.Placement.Admission;
import dev.memlend.protocol.Placement.Bypass;
import dev.memlend.protocol.Placement.Mode;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Base64;
import java.util.HashMap;
import java.util.Set;

/** The sidecar's half of the placement call. Unknown fields are skipped. See {@link JsonFields}. */
final class PlacementJson {
  private static final String PROBLEM = "not a valid Placement: ";

  private PlacementJson() {}

  static byte[] write(PlacementRequest request) {
    var bytes = new ByteArrayOutputStream();
    try (var out = JsonFields.FACTORY.createGenerator(bytes)) {
      out.writeStartObject();
      out.writeStringField("holder", request.holder().toString());
      if (request.knownRevision() != null) {
        out.writeStringField("knownRevision", request.knownRevision());
      }
      if (request.volume() != null) {
        out.writeStringField("volume", request.volume());
      }
      out.writeEndObject();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return bytes.toByteArray();
  }

  static Placement read(byte[] json) throws MalformedException {
    try {
      return placement(JsonFields.parse(json));
    } catch (IllegalArgumentException e) {
      throw new MalformedException(PROBLEM + e.getMessage());
    } catch (IOException e) {
      throw new MalformedException(PROBLEM + "not JSON");
    }
  }

  private static Placement placement(JsonFields fields) {
    // First, since another version may lay out the rest differently.
    int version = Placement.checkVersion(fields.integer("version"));
    var named = fields.object("volumes");
    var volumes = new HashMap<String, String>();
    named.values().keySet().forEach(name -> volumes.put(name, named.text(name)));
    var claim = fields.has("claim") ? claim(fields.object("claim")) : null;
    return new Placement(
        version,
        fields.text("revision"),
        volumes,
        claim,
        fields.has("dataRevision") ? fields.text("dataRevision") : "",
        fields.has("singleWriters") ? Set.copyOf(fields.texts("singleWriters")) : Set.of(),
        fields.has("metadataTtlSeconds") ? fields.longInteger("metadataTtlSeconds") : 0,
        fields.has("refusal") ? fields.text("refusal") : "");
  }

  private static Placement.Claim claim(JsonFields fields) {
    return new Placement.Claim(
        fields.parsed("token", PlacementJson::token),
        fields.parsed("dataKey", Secret::fromBase64),
        switch (fields.text("mode")) {
          case "Shared" -> Mode.SHARED;
          case "Exclusive" -> Mode.EXCLUSIVE;
          default -> throw new IllegalArgumentException("mode is not Shared or Exclusive");
        },
        fields.flag("encryption"),
        fields.objects("agents").stream().map(PlacementJson::agent).toList(),
        fields.has("admission") && fields.text("admission").equals("SecondRead")
            ? Admission.SECOND_READ
            : Admission.ALWAYS,
        fields.has("bypass") && fields.text("bypass").equals("Never") ? Bypass.NEVER : Bypass.AUTO,
        fields.has("paced") && fields.flag("paced"));
  }

  private static Placement.Agent agent(JsonFields fields) {
    return new Placement.Agent(
        fields.text("name"), fields.parsed("endpoint", Endpoint::parse), fields.integer("weight"));
  }

  private static Token token(String base64) {
    try {
      return Token.fromBytes(Base64.getDecoder().decode(base64));
    } catch (MalformedException e) {
      throw new IllegalArgumentException(e);
    }
  }
}
