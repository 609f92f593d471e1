#include <stdio.h>
#include <string.h>

#include "../support/unit.h"
#include "bcg/base/fields.h"
#include "bcg/base/memory.h"

/* The shapes are those of the example sketches of common sensor libraries. */
static const char *const lines[][2] = {
    {"512", "512"},
    {"-0.1; 2e3\t.5,", "-0.1 2000 0.5"},
    {"(1, 2)", "1 2"},
    {"1,,nan,ovf,-inf,5", "1 nan nan nan nan 5"},
    {"red=1, ir=2, SPO2=-999, temp=nan", "red=1 ir=2 SPO2=-999 temp=nan"},
    {"AcX = 1 | AcY = -2", "AcX=1 AcY=-2"},
    {"A0:1 A1 2", "A0=1 A1=2"},
    {" Raw X:1 Raw Y:2", "Raw_X=1 Raw_Y=2"},
    {"Rotation X: 1, Y: 2 rad/s", "Rotation_X=1[rad/s] Rotation_Y=2[rad/s]"},
    {"Accel m/s^2 X:1 Y:2 | Gyro X:3", "Accel_m_s_2_X=1 Accel_m_s_2_Y=2 Gyro_X=3"},
    {"Weight: 1.0 kg Temp: 22 \xc2\xb0"
     "C",
     "Weight=1[kg] Temp=22[\xc2\xb0"
     "C]"},
    {"Heart rate:71.00bpm / SpO2:97%", "Heart_rate=71[bpm] SpO2=97[%]"},
    {"one reading:\t1.5\t| average:\t2", "one_reading=1.5 average=2"},
    {"ypr\t1\t2\t3", "ypr=1 ypr_2=2 ypr_3=3"},
    {" R[1] IR[2] G[3]", "R=1 IR=2 G=3"},
    {"R 1 G 2", "R=1 G=2"},
    {"S512", "S=512"},
    {"X12.5Y-34 Z5", "X=12.5 Y=-34 Z=5"},
    {"{\"acc\":{\"x\":1,\"y\":2},\"ok\":true,\"t\":null}", "acc_x=1 acc_y=2 t=nan"},
    {">speed:30\xc2\xa7km/h|np", "speed=30[km/h]"},
    {">ecg:1200:512", "time=1200 ecg=512"},
    {"IR=1, Avg BPM=2 No finger?", "IR=1 Avg_BPM=2 prose"},
    {"Starting in 3", "Starting_in=3 prose"},
    {"# 1", "1 prose"},
    {"information", ""},
    {"1.2.3", "1.2 0.3 broken"},
    {"12\xff"
     "4",
     "12 4 broken"},
    {"9007199254740993", "9.0072e+15 broken"},
};

START_TEST(one_rule_reads_every_shape)
{
    bcg_fields fields;
    bcg_fields_read(lines[_i][0], &fields);
    char text[256] = "", *end = text;
    for (const bcg_field *field = fields.items; field < fields.items + fields.count; field++) {
        end += sprintf(end, " %s%s%g", field->label, field->label[0] ? "=" : "", field->number);
        if (field->unit[0])
            end += sprintf(end, "[%s]", field->unit);
    }
    sprintf(end, "%s%s", fields.prose ? " prose" : "", fields.broken ? " broken" : "");
    ck_assert_str_eq(text + (text[0] == ' '), lines[_i][1]);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, one_rule_reads_every_shape, 0, BCG_COUNT(lines));
}
