package dev.memlend.client.internal.bucket;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.linux.Name;
import java.io.IOException;
import java.io.InputStream;
import java.net.URLDecoder;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One reply to {@code ListObjectsV2}.
 *
 * @param prefixes each ends with a slash
 * @param nextToken null after the last page
 */
record KeyPage(List<ObjectInfo> objects, List<Name> prefixes, @Nullable String nextToken) {
  static KeyPage read(InputStream body) throws IOException {
    var fields = new HashMap<String, String>();
    var objects = new ArrayList<Map<String, String>>();
    var object = new HashMap<String, String>();
    var prefixes = new ArrayList<String>();
    String root =
        S3Xml.read(
            body,
            (path, text) -> {
              switch (path) {
                case "CommonPrefixes/Prefix" -> prefixes.add(text);
                case "Contents" -> {
                  objects.add(Map.copyOf(object));
                  object.clear();
                }
                default -> (path.startsWith("Contents/") ? object : fields).put(path, text);
              }
            });
    boolean isTruncated = "true".equals(fields.get("IsTruncated"));
    String token = fields.getOrDefault("NextContinuationToken", "");
    if (!root.equals("ListBucketResult") || (isTruncated && token.isEmpty())) {
      throw S3Exception.malformed("it is no page of ListObjectsV2");
    }
    // It may come after the keys, and a server that ignores the request for it leaves it out.
    boolean isEscaped = "url".equals(fields.get("EncodingType"));
    try {
      var infos = new ArrayList<ObjectInfo>();
      for (var each : objects) {
        var key = keyOf(each.getOrDefault("Contents/Key", ""), isEscaped);
        // A folder's marker is never read, and may lack the rest.
        infos.add(key.latin1().endsWith("/") ? new ObjectInfo(key, 0, "", 0) : infoOf(key, each));
      }
      var folders = prefixes.stream().map(prefix -> keyOf(prefix, isEscaped)).toList();
      return new KeyPage(infos, folders, isTruncated ? token : null);
    } catch (IllegalArgumentException | DateTimeParseException _) {
      throw S3Exception.malformed("a listed key, size or time is malformed");
    }
  }

  /** In the order of bytes, which is S3's. Empty if the page is. */
  String lastKey() {
    return Stream.concat(objects.stream().map(ObjectInfo::key), prefixes.stream())
        .map(Name::latin1)
        .max(Comparator.naturalOrder())
        .orElse("");
  }

  private static ObjectInfo infoOf(Name key, Map<String, String> fields) throws S3Exception {
    return new ObjectInfo(
        key,
        Long.parseUnsignedLong(fields.getOrDefault("Contents/Size", "")),
        ObjectInfo.bareEtag(fields.getOrDefault("Contents/ETag", "")),
        Instant.parse(fields.getOrDefault("Contents/LastModified", "")).getEpochSecond());
  }

  private static Name keyOf(String text, boolean isEscaped) {
    return Name.of(isEscaped ? URLDecoder.decode(text, UTF_8) : text);
  }
}
