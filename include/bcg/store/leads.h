/* An ECG's leads from its electrodes. The reader, the live view and the SQL views limb_leads and
 * chest_leads all use this arithmetic. */
#ifndef BCG_STORE_LEADS_H
#define BCG_STORE_LEADS_H

typedef enum {
    BCG_LEAD_I,
    BCG_LEAD_II,
    BCG_LEAD_III,
    BCG_LEAD_AVR,
    BCG_LEAD_AVL,
    BCG_LEAD_AVF,
    BCG_LEAD_CHEST /* against Wilson's terminal, the mean of the three limbs */
} bcg_lead;

/* The electrodes may share any reference. Leads I and II do for the left arm and the leg, with a
 * right arm of 0. Only a chest lead uses `chest`. */
double bcg_lead_value(bcg_lead lead, double left_arm, double leg, double right_arm, double chest);

#endif
