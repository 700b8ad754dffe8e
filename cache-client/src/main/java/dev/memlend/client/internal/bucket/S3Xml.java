package dev.memlend.client.internal.bucket;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.NoSuchElementException;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;

/** Reads S3's replies, as the text of each element that has no others in it. */
final class S3Xml {
  /** A page of 1,000 of the longest keys, escaped, takes about a quarter of this. */
  private static final int MAX_BYTES = 16 << 20;

  private static final int MAX_DEPTH = 8;

  /** Takes each element as it ends. Its path has the names from beneath the root, with slashes. */
  @FunctionalInterface
  interface Visitor {
    void visit(String path, String text) throws S3Exception;
  }

  private S3Xml() {}

  /** Returns the name of the root. */
  static String read(InputStream body, Visitor visitor) throws IOException {
    var factory = XMLInputFactory.newDefaultFactory();
    factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
    var names = new ArrayList<String>();
    var text = new StringBuilder();
    try {
      var in = factory.createXMLStreamReader(new ByteArrayInputStream(body.readNBytes(MAX_BYTES)));
      while (names.size() < MAX_DEPTH) {
        switch (in.next()) {
          case XMLStreamConstants.START_ELEMENT -> {
            names.add(in.getLocalName());
            text.setLength(0);
          }
          case XMLStreamConstants.CHARACTERS, XMLStreamConstants.CDATA -> text.append(in.getText());
          case XMLStreamConstants.END_ELEMENT -> {
            if (names.size() == 1) {
              return names.getFirst();
            }
            visitor.visit(String.join("/", names.subList(1, names.size())), text.toString());
            names.removeLast();
          }
          default -> {}
        }
      }
    } catch (XMLStreamException | NoSuchElementException _) {
      throw S3Exception.malformed("it is not XML");
    }
    throw S3Exception.malformed("it is nested too deeply");
  }
}
