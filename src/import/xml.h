/* Streams XML through expat. Names come without their namespace. A DTD is refused, so no entity
 * can grow. */
#ifndef BCG_IMPORT_XML_H
#define BCG_IMPORT_XML_H

#include <stddef.h>

#include "bcg/base/error.h"

typedef struct bcg_xml bcg_xml;

typedef struct {
    void *context;
    void (*open)(void *context, const char *name, const char **attributes); /* may be NULL */
    /* `text` is what stood since the last tag, up to 32 KiB of it. */
    void (*close)(void *context, const char *parent, const char *name, const char *text);
} bcg_xml_handlers;

bcg_xml *bcg_xml_new(bcg_xml_handlers handlers);
void bcg_xml_free(bcg_xml *xml);

/* No bytes mark the end. */
bool bcg_xml_feed(bcg_xml *xml, const char *bytes, size_t size, bcg_error *error);

/* "" if there is none. */
const char *bcg_xml_attribute(const char **attributes, const char *name);

#endif
