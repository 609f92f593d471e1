/* Each case is a file, its options, and the session that it gives in words, or else the error. */
#include <iconv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../support/unit.h"
#include "bcg/base/memory.h"
#include "bcg/import/import.h"
#include "bcg/store/reader.h"

typedef struct {
    const char *file;
    const char *session; /* NULL: it is refused */
    const char *message; /* part of the error or of a warning; NULL: there is none */
    bcg_import_options options;
} example;

#define CLEAN "Fp1 uV 250: 0=1.5 0.004=-2.25 0.008=3; C3 uV 250: 0=10 0.004=20.5 0.008=30; "
#define HEADER "Time (s),Fp1 (uV),C3 (uV)\n"
#define ROWS "0.000,1.5,10\n0.004,-2.25,20.5\n0.008,3,30\n"
#define COMMA_ROWS "0,000;1,5;10\n0,004;-2,25;20,5\n0,008;3;30\n"
#define UNTIMED "1.5,10\n-2.25,20.5\n3,30\n"
#define TIMED(a, b, c) a ",1.5,10\n" b ",-2.25,20.5\n" c ",3,30\n"
#define NAMES ",Fp1 (uV),C3 (uV)\n"
#define LABVIEW                                                                                    \
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nTime\t17:18:18,93\n"                \
    "***End_of_Header***\t\n\t\n"
#define SEGMENT                                                                                    \
    "Channels\t2\t\nSamples\t2\t2\t\nY_Unit_Label\tuV\tuV\t\nX0\t0,0E+0\t0,0E+0\t\n"               \
    "Delta_X\t0,004000\t0,004000\t\n***End_of_Header***\t\t\nX_Value\tFp1\tC3\tComment\n"

#define LABCHART(ten_thousandths_of_a_day, range)                                                  \
    "Interval=\t0.5 s\nExcelDateTime=\t45385.500" ten_thousandths_of_a_day                         \
    "\t\nTimeFormat=\tStartOfBlock\nChannelTitle=\tECG\nRange=\t" range "\n"

static const char *const ordinary[] = {
    HEADER ROWS,
    "\xef\xbb\xbf" HEADER ROWS "\x1a",
    "Time (s);Fp1 (\xb5V);C3 (\xb5V)\n" COMMA_ROWS ";;\n",
    "Time (s);Fp1 (uV);C3 (uV)\r0.000;1.5;10;\r0.004;-2.25;20.5;\r0.008;3;30;\r",
    "Time (ms)\tFp1 [uV]\tC3 [uV]\r\n0\t1.5\t10\r\n4\t-2.25\t20.5\r\n8\t3\t30",
    "Time (s)  Fp1 (uV)  C3 (uV)\n 0,000   1,5  10 \n 0,004 -2,25  20,5\n 0,008  3  30\n",
    "Time (s), Fp1 (uV), C3 (uV)\n0, 1.5, +10\n4e-3, \xe2\x88\x92"
    "2.25, 2.05E1\n.008, 3., 30\n",
    "\"Time (s)\",\"Fp1\n(uV)\",\"C3 "
    "(uV)\"\n\"0,000\",\"1,5\",10\n\"0,004\",\"-2,25\",\"20,5\"\n\"0,008\",3,30\n",
    "sep=;\nTime (s);Fp1 (uV);C3 (uV)\n" COMMA_ROWS,
    "Trial 3, seated\n2024\n\nSubject,12\n" HEADER "\n" ROWS ",,\n",
    "# a \"remark\n" HEADER "0.000,1.5,10\n% another\n0.004,-2.25,20.5\n" HEADER "0.008,3,30\n",
    "# " HEADER ROWS,
    "Third trial, seated\nTime (s) Fp1 (uV) C3 (uV)\n0 1.5 10\n0.004 -2.25 20.5\n0.008 3 30\n",
    HEADER "----,----,----\n" ROWS,
    HEADER "Started\n" ROWS,
    "Time,Fp1,C3\ns,uV,(uV)\n" ROWS,
    "# Sampling rate: 250 Hz\nFp1 (uV),C3 (uV)\n" UNTIMED,
    "Fs,0.25 kHz\nFp1 (uV),C3 (uV)\n" UNTIMED,
    "t" NAMES ROWS,
    "time_us" NAMES TIMED("0", "4000", "8000"),
    "Timestamp" NAMES TIMED("1712138400000", "1712138400004", "1712138400008"),
    "Timestamp" NAMES TIMED("1712138400.123", "1712138400.127", "1712138400.131"),
    "Clock" NAMES TIMED("23:59:59.996", "00:00:00.000", "00:00:00.004"),
    "When" NAMES TIMED("2024-04-03T12:59:59.996+02:00", "2024-04-03 11:00:00Z",
                       "2024-04-03T11:00:00.004Z"),
    "ID,Time (s)" NAMES TIMED("1,0.000", "2,0.004", "3,0.008"),
    ",Time (s)" NAMES TIMED("0,0.000", "1,0.004", "2,0.008"),
    "TIME (S),Fp1 (UV),C3 (microvolts)\n" ROWS,
    "Time" NAMES TIMED("0 sec", "0.004 sec", "0.008 sec"),
    NAMES TIMED("0 days 23:59:59.996000", "1 days 00:00:00", "1 days 00:00:00.004000"),
    "Time" NAMES TIMED("30-Apr-2024 23:59:59.996", "01-May-2024 00:00:00.000",
                       "01-May-2024 00:00:00.004"),
    "Time" NAMES TIMED("3 Apr 2024 1:00:00.000 PM", "3 Apr 2024 13:00:00:004",
                       "3 Apr 2024 13:00:00.008"),
    "'Elapsed time','Fp1','C3'\n'hh:mm:ss.mmm','uV','uV'\n" TIMED("'0:00.000'", "'0:00.004'",
                                                                  "'0:00.008'"),
    "Gain,2.5,2.5\nOffset,0.5,0.5\n" HEADER ROWS,
    "\"time\" \"Fp1 (uV)\" \"C3 (uV)\"\n\"1\" 0 1.5 10\n\"2\" 0.004 -2.25 20.5\n\"3\" 0.008 3 30\n",
    LABVIEW SEGMENT "0,000\t1,5\t10\n0,004\t-2,25\t20,5\n\t\n" SEGMENT "0,008\t3\t30\n",
    LABVIEW SEGMENT "\t1,5\t10\n\t-2,25\t20,5\n\t3\t30\n",
};

static const example examples[] = {
    {HEADER "0,1,\n0.5,NaN,2\n1,3,#N/A\n", .session = "Fp1 uV 2: 0=1 1=3; C3 uV 2: 0.5=2; "},
    {"t,a\n0,0.12345678901234\n0.006,1e-30\n0.011,3\n0.018,4\n",
     .session = "a  nan: 0=0.12345678901234 0.006=1e-30 0.011=3 0.018=4; "},
    {"t (ms),a\n0,1\n4,2\n8,3\n20,4\n24,5\n",
     .session = "a  250: 0=1 0.004=2 0.008=3 0.02=4 0.024=5; lost 2"},
    {"t (ms),a\n0,1\n4,2\n9,3\n13,4\n", .session = "a  nan: 0=1 0.004=2 0.009=3 0.013=4; "},
    {"n,a\n1,9\n2,9\n3,9\n4,9\n5,9\n8,7\n", "a  1: 0=9 1=9 2=9 3=9 4=9 7=7; lost 2",
     .options.rate_hz = 1},
    {"t (s),Sample (N)\n0,300\n1,301\n2,290\n", .session = "Sample N 1: 0=300 1=301 2=290; "},
    {"t (s),'=a (V)\n0,1\n1,2\n", .session = "=a V 1: 0=1 1=2; "},
    {"# Sampling Rate (Hz):= 2.00\n# Labels:= EMG\n7\n5\n", .session = "EMG  2: 0=7 0.5=5; "},
    {"t,RR (ms)\n0,800\n0.5,810\n", .session = "RR ms 2: 0=800 0.5=810; "},
    {"# first trial\n7 1\n5 2\n", "ch1  1: 0=7 1=5; ch2  1: 0=1 1=2; ", .options.rate_hz = 1},
    {"Recorded in room 4\n7\n\n5\n6\n", "ch1  1: 0=7 1=5 2=6; ",
     .message = "line 3: the empty row takes no time", .options.rate_hz = 1},
    {"ECG\n1,5\n2\n", "ECG  1: 0=1.5 1=2; ", .options.rate_hz = 1},
    {"a,b\n1,5\n2,6\n", "a  1: 0=1 1=2; b  1: 0=5 1=6; ", .options.rate_hz = 1},
    {"t (s);a\n0;1.234,5\n1;2.000\n", .session = "a  1: 0=1234.5 1=2000; "},
    {"0,5\n0.01,6\n0.02,4\n0.03,1\n", "ch1  100: 0=5 0.01=6 0.02=4 0.03=1; ",
     .message = "no label"},
    {"t (s),a,b\n0,1,x\n1,2,y\n", "a  1: 0=1 1=2; ", .message = "column 3 (b) holds text"},
    {HEADER ROWS "0.012,4", CLEAN, .message = "line 5: the last row is cut short"},
    {HEADER ROWS "Mean,1,2\n", CLEAN "0.008 annotation Mean,1,2; ",
     .message = "line 5: the text under the table"},
    {"t,a (MV),b (Volts),Y[0]\n0,1,2,3\n",
     .session = "a mV nan: 0=1; b V nan: 0=2; Y[0]  nan: 0=3; "},
    {"Time,Time to peak (ms)\n0,9\n0.1,8\n0.2,9\n0.3,7\n",
     .session = "Time to peak ms 10: 0=9 0.1=8 0.2=9 0.3=7; "},
    {"% Sample Rate = 500 Hz\n" HEADER ROWS, CLEAN, .message = "states 500 Hz, but its times"},
    {"waveform\t[0]\nt0\t3.4.2024  10:00:00,0\ndelta t\t0,500\n\ntime\tY[0]\n"
     "3.4.2024  10:00:00,0\t1,5\n3.4.2024  10:00:00,5\t2\n3.4.2024  10:00:01,0\t#NV\n",
     .session = "Y[0]  2: 0=1.5 0.5=2; "},
    {"0\n7.5\n5\n", "ch1  1: 0=0 1=7.5 2=5; ", .message = "line 1: this was taken as a row",
     .options.rate_hz = 1},
    {"10:00:00.000 -> 512,7\r\n10:00:00.500 -> 513,8\r\n10:00:00.500 -> ",
     .session = "ch1  2: 0=512 0.5=513; ch2  2: 0=7 0.5=8; "},
    {"10:00:00.000 -> a b\n10:00:00.031 -> 5 7\n10:00:00.031 -> 6 8\n",
     "a  1: 0=5 1=6; b  1: 0=7 1=8; ", .options = {.rate_hz = 1, .table.time_column = "none"}},

    /* Dialects. */
    {LABCHART("0", "2.0 mV") "0\t1\n0.5\t2\t#* up\n" LABCHART("1", "5.0 mV") "0\t3\n",
     .session = "ECG mV 2: 0=1 0.5=2 8.64=3; 0.5 annotation up; 1 gap; "},
    {LABCHART("0", "2.0 mV") "0\t1\n" LABCHART("1", "500 \xb5V") "0\t3\n0.5\t4\n",
     .session = "ECG uV 2: 0=3 0.5=4; "},
    {LABCHART("0", "2.0 mV") "1\n2\n" LABCHART("1", "2.0 mV") "3\n",
     .session = "ECG mV 2: 0=1 0.5=2 8.64=3; 1 gap; "},
    {"a.acq\n0,5 msec/sample\n2 channels\nECG\nmV\nRSP\n\nmin;CH1;CH2;\n;2 samples;2 samples;\n"
     "0;1,5;7;\n8,3E-06;2;8;\n",
     .session = "ECG mV 2000: 0=1.5 0.0005=2; RSP  2000: 0=7 0.0005=8; "},
    {"Name,\nGer\xc3\xa4t,\"Watch6,7\"\nMessrate,\"2,5 "
     "Hertz\"\n\nAbleitung,I\nEinheit,\xc2\xb5V\n\n"
     "16,729\n-1.234,5\n7,25\n",
     .session = "I uV 2.5: 0=16.729 0.4=-1234.5 0.8=7.25; "},
    {"1712138400, 1712138400, 1712138400\n32.0, 32.0, 32.0\n-32,0,64\n",
     .session = "ACC_x g 32: 0=-0.5; ACC_y g 32: 0=0; ACC_z g 32: 0=1; "},
    {"# OpenSignals\n# {\"a\": {\"sampling rate\": 1, \"resolution\": [4, 10], \"sensor\": "
     "[\"ECG\"],"
     " \"label\": [\"A1\"], \"column\": [\"nSeq\", "
     "\"A1\"]}}\n10\t1\n11\t1\n12\t1\n13\t1\n14\t1\n1\t2\n",
     .session = "A1 count 1: 0=1 1=1 2=1 3=1 4=1 7=2; lost 2"},
    {"---\nFs: 2\nChannels:\n- type: peak\n  name: a\n---\n1\n9\n", .message = "file of beats"},

    {"Device,\"Watch5,1\",\nRate,2 hertz,\nLead,I,\nUnit,uV,\n,,\n16.729,,\n-3,,\n,,\n",
     .session = "I uV 2: 0=16.729 0.5=-3; "},

    /* The same under titles, and from a spreadsheet. */
    {"Trial 3,\n2024-04-03,\n\n1712138400.00,\n64.00,\n7.5,\n5,\n",
     .session = "BVP  64: 0=7.5 0.015625=5; "},
    {"Wrist\n1712138400,00\n64,00\n7,125\n5,000\n", .session = "BVP  64: 0=7.125 0.015625=5; "},
    {"Trial 3\n" LABCHART("0", "2.0 mV") "0\t1\n0.5\t2\n" LABCHART("1", "5.0 mV") "0\t3\n",
     .session = "ECG mV 2: 0=1 0.5=2 8.64=3; 1 gap; "},
    {"5\n6\n7\n1712138400\n64\n", "ch1  1: 0=5 1=6 2=7 3=1712138400 4=64; ", .options.rate_hz = 1},

    /* Serial logs. */
    {"MAX30102 v1.2\nred=1, ir=5\nred=2, ir=nan\nred=3, ir=7\nred=4, ir=8\n",
     "red  1: 0=1 1=2 2=3 3=4; ir  1: 0=5 2=7 3=8; ", .options.rate_hz = 1},
    {">ms:0\n>w:1 kg\n>ms:500\n>w:2 kg\n>ms:1000\n>w:3 kg\n", .session = "w kg 2: 0=1 0.5=2 1=3; "},
    {"5\n3\nBPM: 70\n7\n2\n9\nBPM: 71\n5\nBPM: 72\n",
     "ch1  1: 0=5 1=3 2=7 3=2 4=9 5=5; BPM  1: 1=70 4=71 5=72; ", .options.rate_hz = 1},
    {"\x1b[0;32mecg=5\x1b[0m\n\x1b[0;32mecg=7\x1b[0m\n", "ecg  1: 0=5 1=7; ", .options.rate_hz = 1},
    {"5\n!\n!\n6\n", "ch1  1: 0=5 3=6; 1 lead_off; 3 lead_on; ", .options.rate_hz = 1},
    {"Ready\n335,95\n335,96\n", .message = "--delimiter comma for two", .options.rate_hz = 1},
    {"Ready\n335,99\n335,100\n", "ch1  1: 0=335 1=335; ch2  1: 0=99 1=100; ", .options.rate_hz = 1},
    {"Ready\n335,95\n335,05\n", "Ready  1: 0=335.95 1=335.05; ", .options.rate_hz = 1},

    /* Times and events. */
    {"t (s),a\n2,1\n1,2\n0,3\n", .message = "sort the rows", .options.rate_hz = 1},
    {"rest,7,1\nrest,5,2\nrest,6,1\nrest,2,2\n",
     "ch1  1: 0=7 1=5 2=6 3=2; ch2  1: 0=1 1=2 2=1 3=2; 0 annotation rest; ",
     .message = "holds text", .options.rate_hz = 1},
    {"t,a\n0 s,1\n0.5 s,2\n", .session = "a  2: 0=1 0.5=2; "},
    {"t (s),a,beat\n0,1,0\n1,2,0\n0.5,,1\n2,3,0\n",
     .session = "a  1: 0=1 1=2 2=3; 0.5 annotation beat 1; "},
    {"t (s),a,beat\n0,1,0\n1,2,0\n2,3,0\n3,1,0\n4,2,0\n4.5,,1\n5,3,0\n6,1,0\n7,2,0\n8,3,0\n9,1,0\n",
     .session = "a  1: 0=1 1=2 2=3 3=1 4=2 5=3 6=1 7=2 8=3 9=1; 4.5 annotation beat 1; "},
    {"a,sent\n7,1712138400.5\n5,1712138401\n6,1712138401.5\n4,1712138402\n",
     .session = "a  2: 0=7 0.5=5 1=6 1.5=4; "},
    {"t (s),a\n0,1\n0,2\n0,3\n", .message = "--rate"},
    {"t (s),a\n0,1\n1,2\nstands up\n2,3\n", "a  1: 0=1 1=2 2=3; 2 annotation stands up; ",
     .message = "line 4: the text among the rows"},
    {"t (ms),a\n65530,1\n65534,2\n2,3\n", .session = "a  250: 65.53=1 65.534=2 65.538=3; "},
    {"t (s),a\n7,1\n8,1\n9,1\n0,2\n1,2\n2,2\n3,2\n",
     "a  1: 7=1 8=1 9=1 12=2 13=2 14=2 15=2; 12 restart; ",
     .message = "line 5: the time starts again"},
    {"time,a\n03/04/24 23:59:59,1\n03/05/24 00:00:00,2\n", .session = "a  1: 0=1 1=2; "},
    {"time,a\n03/04/24 10:00:00,1\n03/04/24 10:00:01,2\n", "a  1: 0=1 1=2; ",
     .message = "--date-order"},

    /* What reads in two ways, and then the option that settles it. */
    {"t (s);a\n0;1,234\n1;2,345\n", .message = "line 2: '1,234' may have decimals or thousands"},
    {"t (s);a\n0;1,234\n1;2,345\n", "a  1: 0=1.234 1=2.345; ", .options.table.decimal = "comma"},
    {"t (s);a\n0;1,234\n1;2,345\n", "a  1: 0=1234 1=2345; ", .options.table.decimal = "point"},
    {"12,5\n11,7\n", .message = "--decimal comma for one, or --delimiter comma for two"},
    {"12,5\n11,7\n", "ch1  1: 0=12.5 1=11.7; ",
     .options = {.rate_hz = 1, .table.decimal = "comma"}},
    {"Time,a\n0,1\n4,2\n", .message = "line 2: the times in column 1 step by 4"},
    {"Time,a\n0,1\n4,2\n", "a  250: 0=1 0.004=2; ", .options.table.time_unit = "ms"},
    {"Time,a\n0,1\n4,2\n", "a  250: 0=1 0.004=2; ", .options.rate_hz = 250},
    {UNTIMED, .message = "--rate"},
    {"x,a\n0,1\n2,2\n", "a  0.5: 0=1 2=2; ",
     .options.table = {.time_column = "x", .time_unit = "s"}},
    {"Trial 3, seated\n" TIMED("5", "2", "4"), .message = "line 1: there are 2 labels above 3"},
    {"1 2\n7\n5\n", "ch1  1: 0=7 1=5; ", .options = {.rate_hz = 1, .table.skip = "1"}},
    {"t (s),\xe4\n0,1\n1,2\n", "\xd0\xb4  1: 0=1 1=2; ", .options.table.encoding = "CP1251"},
    {HEADER ROWS, .message = "give 250 Hz, not the 500", .options.rate_hz = 500},
    {"t (s),a\n0,1\n1,2\n2,3\n2,4\n", "a  1.5: 0=1 0.666666667=2 1.33333333=3 2=4; ",
     .message = "line 5: the time repeats"},
    {"t (s),a\n0,1\n0,2\n", "a  2: 0=1 0.5=2; ",
     .options = {.rate_hz = 2, .table.time_column = "none"}},
    {"Time 0,a,Time 1,b\n0,1,0,2\n0.05,3,0.1,4\n0.1,5\n",
     .session = "a  20: 0=1 0.05=3 0.1=5; b  10: 0=2 0.1=4; ", .message = "too few cells"},
    {"a,t (s),b,t (s)\n1,0,2,0\n3,1,4,2\n", .session = "a  1: 0=1 1=3; b  0.5: 0=2 2=4; "},
    {"Time 0,a,Time 1,b\n0,1,0,2\n0.1,3,0.2,4\n", "a  10: 0=1 0.1=3; b  10: 0=2 0.1=4; ",
     .message = "column 3 holds times that step by 0.2", .options.table.time_column = "1"},
    {"# Original sampling rate: 9\n# Sampling rate: 2\na\n7\n5\n",
     .message = "line 2: the file states more"},
    {"# Original sampling rate: 9\n# Sampling rate: 2\na\n7\n5\n", "a  2: 0=7 0.5=5; ",
     .options.rate_hz = 2},
    {LABVIEW "Delta_X\t0,5\t0,25\t\nX_Value\ta\tb\n\t1\t2\n\t3\t4\n",
     .message = "different rates and no times"},
    {"Time,a\n45385.5,1\n45385.500625,2\n",
     .message = "line 2: the times in column 1 may be in days"},
    {"Time,a\n45385.5,1\n45385.500625,2\n", "a  0.0185185: 0=1 54=2; ",
     .options.table.time_unit = "days"},
    {"1,2,3\n7.5,5,6\n", .message = "line 1: this may be a row, or the numbers"},

    {HEADER ROWS "0.002,1,1\n", .message = "line 5: the time is 0.006 s earlier"},
    {HEADER ROWS ",1,1\n", .message = "line 5: column 1 holds no time"},
    {HEADER "0,1O,1\n1,1,1\n2,1,1\n3,1,1\n", .message = "line 2: '1O' in column 2 is not a number"},
    {HEADER "0O,1,1\n1,1,1\n2,1,1\n3,1,1\n", .message = "line 2: column 1 holds no time"},
    {"l.5;2.5\n1.5;2\n1;2\n1;3\n", "ch1  1: 0=1.5 1=1 2=1; ch2  1: 0=2 1=2 2=3; ",
     .message = "line 1: the line is garbled", .options.rate_hz = 1},
    {HEADER ROWS "0.012,1,5,2\n", .message = "line 5: there are 4 cells"},
    {HEADER ROWS "Time (s),EMG,EOG\n0.012,1,2\n", .message = "line 5: a table with other labels"},
    {"t (s);a\n0;0.5\n1;0,5\n", .message = "line 3: '0,5' is not a number with a decimal point"},
    {"t(s) a b\n0 1 2\n1 2\n2 3 4\n3 4 5\n", .message = "line 3: there are 2 cells for 3"},
    {"channel,t,raw,value,unit\na,0,1,1,V\na,0.5,1,3,V\nb,0,2,2,g\n",
     .session = "a V 2: 0=1 0.5=3; b g nan: 0=2; "},
    {"Dear reader,\nthere is no table here.\n", .message = "no rows of numbers"},
    {HEADER ROWS, .message = "iconv -l", .options.table.encoding = "runes"},
};

typedef struct {
    bcg_store *store;
    bcg_error message;
    char session[1024];
    double rate_hz, last_s;
    double worst_s, error_s; /* the first is for values that are their own true times */
} outcome;

static bcg_store *open_store(void *context, bcg_error *error)
{
    outcome *result = context;
    result->store = bcg_store_open(scratch_path("table.db"), BCG_STORE_CREATE, error);
    return result->store;
}

static void warn(void *context, const char *message)
{
    bcg_error_set(&((outcome *)context)->message, "%s", message);
}

#define SAY(result, ...)                                                                           \
    snprintf((result)->session + strlen((result)->session),                                        \
             sizeof(result)->session - strlen((result)->session), __VA_ARGS__)

static void describe_event(void *context, const bcg_event *event)
{
    if (strcmp(event->kind, "loss") != 0)
        SAY((outcome *)context, "%g %s%s%s; ", event->t_s, event->kind, event->detail ? " " : "",
            event->detail ? event->detail : "");
}

static void describe(outcome *result, int64_t session_id)
{
    bcg_error error;
    bcg_reader *reader = bcg_reader_open(result->store, session_id, &error);
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(reader, i)); i++) {
        result->error_s = channel->figures.timing_error_s;
        result->rate_hz = channel->spec.nominal_rate_hz;
        SAY(result, "%s %s %g:", channel->spec.name, channel->spec.unit ? channel->spec.unit : "",
            result->rate_hz);
        bcg_cursor *cursor = bcg_cursor_open(reader, channel, -INFINITY, INFINITY, &error);
        bcg_chunk chunk;
        while (bcg_cursor_next(cursor, &chunk, &error) && chunk.count) {
            for (size_t k = 0; k < chunk.count; k++)
                SAY(result, " %.9g=%.15g", chunk.t_s[k], chunk.value[k]);
            for (size_t k = 0; k < chunk.count; k++)
                result->worst_s = fmax(result->worst_s, fabs(chunk.t_s[k] - chunk.value[k]));
            result->last_s = chunk.t_s[chunk.count - 1];
        }
        bcg_cursor_close(cursor);
        SAY(result, "; ");
        if (channel->figures.lost)
            SAY(result, "lost %d", (int)channel->figures.lost);
    }
    bcg_reader_events(reader, -INFINITY, INFINITY, describe_event, result, &error);
    bcg_reader_close(reader);
}

static outcome import(const char *bytes, size_t size, bcg_import_options options)
{
    outcome result = {0};
    char *path = bcg_strdup(scratch_path("table.txt"));
    FILE *file = fopen(path, "wb");
    ck_assert(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
    bcg_import_setup setup = {.path = path,
                              .options = options,
                              .context = &result,
                              .open_store = open_store,
                              .warn = warn};
    int64_t session_id;
    bcg_error error;
    if (bcg_import(&setup, &session_id, &error))
        describe(&result, session_id);
    else
        result.message = error;
    if (result.store)
        bcg_store_close(result.store);
    free(path);
    return result;
}

static void expect(const example *wanted, size_t size)
{
    outcome result = import(wanted->file, size, wanted->options);
    const char *message = result.message.message;
    ck_assert_msg(strcmp(result.session, wanted->session ? wanted->session : "") == 0 &&
                      (wanted->message ? strstr(message, wanted->message) != NULL : !*message),
                  "'%.200s' gave '%s' and '%s'", wanted->file, result.session, message);
}

START_TEST(ordinary_variants_give_the_same_session)
{
    for (size_t i = 0; i < BCG_COUNT(ordinary); i++)
        expect(&(example){.file = ordinary[i], .session = CLEAN}, strlen(ordinary[i]));
}
END_TEST

START_TEST(a_file_is_read_or_its_fault_is_named)
{
    for (size_t i = 0; i < BCG_COUNT(examples); i++)
        expect(&examples[i], strlen(examples[i].file));
}
END_TEST

START_TEST(wide_encodings_are_known_with_or_without_a_mark)
{
    static const char *const encodings[] = {"UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32"};
    char text[] = "Time (s),Fp1 (\xc2\xb5V),C3 (uV)\r\n" ROWS;
    char encoded[sizeof text * 4 + 4];
    char *from = text, *to = encoded;
    size_t left = strlen(text), room = sizeof encoded;
    iconv_t converter = iconv_open(encodings[_i], "UTF-8");
    ck_assert_uint_eq(iconv(converter, &from, &left, &to, &room), 0);
    iconv_close(converter);
    expect(&(example){.file = encoded, .session = CLEAN}, sizeof encoded - room);
}
END_TEST

enum {
    LONG_ROWS = 12000,
    LONG_BYTES = LONG_ROWS * 20
};

START_TEST(rounded_times_are_even_across_a_gap)
{
    static const double rates_hz[] = {256, 360, 750, 860, 1000};
    char *text = bcg_alloc(LONG_BYTES, 1);
    int size = sprintf(text, "Time (s),a\r\n");
    for (int row = 0; row < LONG_ROWS; row++)
        if (row < 5000 || row >= 5007)
            size += sprintf(text + size, "%.3f,%d.25\r\n", row / rates_hz[_i], row % 7);
    size += sprintf(text + size, "%.3f,1.2", LONG_ROWS / rates_hz[_i]);
    outcome result = import(text, (size_t)size, (bcg_import_options){0});
    ck_assert_double_eq(result.rate_hz, rates_hz[_i]);
    ck_assert_double_eq_tol(result.last_s, (LONG_ROWS - 1) / rates_hz[_i], 1e-8);
    ck_assert_ptr_nonnull(strstr(result.message.message, "cut short"));
    free(text);
}
END_TEST

START_TEST(times_rounded_to_significant_digits_are_even)
{
    static const struct {
        int digits;
        double first_s;
    } forms[] = {{5, 0}, {10, 0}, {17, 1712138400.123}};
    char *text = bcg_alloc(LONG_BYTES, 2);
    int size = sprintf(text, "Time (s),a\n");
    for (int row = 0; row < LONG_ROWS; row++)
        size += sprintf(text + size, "%.*g,1\n", forms[_i].digits, forms[_i].first_s + row / 360.0);
    ck_assert_double_eq(import(text, (size_t)size, (bcg_import_options){0}).rate_hz, 360);
    free(text);
}
END_TEST

/* A host stamps a loop's rows as they come, in bursts. It stalls once, and once it loses 2 s. */
START_TEST(rows_are_spaced_along_their_arrivals)
{
    static const struct {
        double burst_s, later_period_s, within_s;
    } hosts[] = {{0.016, 0.004, 0.004}, {0.1, 0.004, 0.004}, {0.033, 0.0041, 0.02}};
    double burst_s = hosts[_i].burst_s, t_s = 0;
    char *text = bcg_alloc(LONG_BYTES, 3);
    int size = sprintf(text, "Time (s),a\n");
    for (int row = 0; row < 2 * LONG_ROWS; row++) {
        double arrival_s = t_s > 20 && t_s < 20.7 ? 20.7 : ceil(t_s / burst_s) * burst_s;
        size += sprintf(text + size, "%.6f,%.6f\n", arrival_s + row % 3 * 1e-5 * (_i == 1), t_s);
        t_s += (row < LONG_ROWS ? 0.004 : hosts[_i].later_period_s) + 2 * (row == 9000);
    }
    outcome result = import(text, (size_t)size, (bcg_import_options){0});
    ck_assert_double_eq_tol(result.rate_hz, 250, 4);
    ck_assert_double_lt(result.worst_s, hosts[_i].within_s);
    ck_assert_double_le(result.worst_s, result.error_s + 0.002);
    free(text);
}
END_TEST

/* A host dates each packet of 73 rows back from its arrival, which is up to 40 ms late. */
START_TEST(packets_that_overlap_are_no_restarts)
{
    char *text = bcg_alloc(LONG_BYTES, 3);
    int size = sprintf(text, "Time (s),a\n");
    for (int row = 0; row < LONG_ROWS; row++)
        size += sprintf(text + size, "%.6f,%.6f\n", row / 130.0 + (int)(row / 73 * 3 % 5) * 0.01,
                        row / 130.0);
    outcome result = import(text, (size_t)size, (bcg_import_options){0});
    ck_assert_double_eq(result.rate_hz, 130);
    ck_assert_double_le(result.worst_s, result.error_s);
    ck_assert_double_lt(result.error_s, 0.05);
    free(text);
}
END_TEST

START_TEST(digits_tell_two_numbers_from_one)
{
    char *text = bcg_alloc(LONG_BYTES, 1);
    int size = sprintf(text, "%s\n", _i ? "ECG" : "Ready");
    for (int row = 0; row < 400; row++)
        size += sprintf(text + size, "%d,%d\n", 300 + row * row % 47, 10 + row % 83);
    outcome result = import(text, (size_t)size, (bcg_import_options){.rate_hz = 1});
    ck_assert_ptr_nonnull(_i ? strstr(result.message.message, "one number or two")
                             : strstr(result.session, "0=300 1=301 "));
    free(text);
}
END_TEST

START_TEST(limits_and_binary_files_are_refused)
{
    char *text = bcg_alloc(LONG_BYTES, 1);
    memcpy(text, HEADER ROWS, sizeof HEADER ROWS);
    expect(&(example){.file = text, .session = CLEAN, .options.format = "table"}, LONG_BYTES);
    text[LONG_BYTES - 1] = '1';
    expect(
        &(example){.file = text, .message = "line 5 holds a zero byte", .options.format = "table"},
        LONG_BYTES);
    for (size_t i = 0; i < LONG_BYTES - 1; i++)
        text[i] = i % 2 ? ';' : '1';
    outcome series = import(text, LONG_BYTES - 1, (bcg_import_options){.rate_hz = 1});
    ck_assert_double_eq(series.last_s, LONG_BYTES / 2.0 - 1);
    text[LONG_BYTES - 5] = '\n';
    expect(&(example){.file = text, .message = "line 1 is longer than", .options.rate_hz = 1},
           LONG_BYTES - 1);
    text[3000] = '\n';
    expect(&(example){.file = text, .message = "more than 1024 columns"}, 6000);
    outcome row = import(text, 99, (bcg_import_options){.rate_hz = 1});
    ck_assert_ptr_nonnull(strstr(row.message.message, "transpose"));
    free(text);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, ordinary_variants_give_the_same_session);
    tcase_add_test(tests, a_file_is_read_or_its_fault_is_named);
    tcase_add_loop_test(tests, wide_encodings_are_known_with_or_without_a_mark, 0, 4);
    tcase_add_loop_test(tests, rounded_times_are_even_across_a_gap, 0, 5);
    tcase_add_loop_test(tests, times_rounded_to_significant_digits_are_even, 0, 3);
    tcase_add_loop_test(tests, rows_are_spaced_along_their_arrivals, 0, 3);
    tcase_add_test(tests, packets_that_overlap_are_no_restarts);
    tcase_add_loop_test(tests, digits_tell_two_numbers_from_one, 0, 2);
    tcase_add_test(tests, limits_and_binary_files_are_refused);
}
