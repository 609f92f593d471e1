#include "xml.h"

#include <expat.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"

enum {
    MOST_DEPTH = 64,
    NAME_SIZE = 32,
    TEXT_SIZE = 32768
};

struct bcg_xml {
    XML_Parser parser;
    bcg_xml_handlers handlers;
    size_t depth, length;
    char names[MOST_DEPTH + 1][NAME_SIZE], text[TEXT_SIZE];
};

static const char *local_name(const char *name)
{
    return strchr(name, ':') ? strchr(name, ':') + 1 : name;
}

static void on_open(void *context, const char *name, const char **attributes)
{
    bcg_xml *xml = context;
    if (xml->depth == MOST_DEPTH) {
        XML_StopParser(xml->parser, XML_FALSE);
        return;
    }
    char *kept = xml->names[++xml->depth];
    kept[0] = '\0';
    strncat(kept, local_name(name), NAME_SIZE - 1);
    xml->length = 0;
    if (xml->handlers.open)
        xml->handlers.open(xml->handlers.context, kept, attributes);
}

static void on_close(void *context, const char *name)
{
    bcg_xml *xml = context;
    xml->text[xml->length] = '\0';
    xml->length = 0;
    xml->depth -= xml->depth > 0;
    xml->handlers.close(xml->handlers.context, xml->names[xml->depth], local_name(name), xml->text);
}

static void on_text(void *context, const char *text, int length)
{
    bcg_xml *xml = context;
    if ((size_t)length >= TEXT_SIZE - xml->length)
        return;
    memcpy(xml->text + xml->length, text, (size_t)length);
    xml->length += (size_t)length;
}

static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_subset)
{
    (void)name, (void)system, (void)public, (void)has_subset;
    XML_StopParser(((bcg_xml *)context)->parser, XML_FALSE);
}

bcg_xml *bcg_xml_new(bcg_xml_handlers handlers)
{
    bcg_xml *xml = bcg_alloc(1, sizeof *xml);
    xml->handlers = handlers;
    xml->parser = XML_ParserCreate(NULL);
    XML_SetUserData(xml->parser, xml);
    XML_SetElementHandler(xml->parser, on_open, on_close);
    XML_SetCharacterDataHandler(xml->parser, on_text);
    XML_SetStartDoctypeDeclHandler(xml->parser, on_doctype);
    return xml;
}

void bcg_xml_free(bcg_xml *xml)
{
    XML_ParserFree(xml->parser);
    free(xml);
}

bool bcg_xml_feed(bcg_xml *xml, const char *bytes, size_t size, bcg_error *error)
{
    return XML_Parse(xml->parser, bytes, (int)size, size == 0) == XML_STATUS_OK ||
           BCG_FAIL(error, "its XML is damaged (%s); save it again",
                    XML_ErrorString(XML_GetErrorCode(xml->parser)));
}

const char *bcg_xml_attribute(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2)
        if (strcmp(local_name(attributes[0]), name) == 0)
            return attributes[1];
    return "";
}
